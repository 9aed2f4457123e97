# Alerts on the metrics of `panelctl metrics`. List this file under `rule_files` in prometheus.yml.
groups:
  - name: paneld
    rules:
      - alert: PaneldDown
        expr: paneld_up == 0
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: "paneld on {{ $labels.instance }} does not answer; see systemctl status paneld"

      # The player's clock may be wrong, so the file's age can't be told from it. That it doesn't change can.
      - alert: PaneldMetricsStale
        expr: changes(node_textfile_mtime_seconds{file=~"(.*/)?paneld\\.prom"}[5m]) == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "paneld's metrics on {{ $labels.instance }} are old; see systemctl status paneld-metrics"

      - alert: PanelDark
        expr: paneld_should_be_lit == 1 unless ignoring (state) paneld_state{state="on"} == 1
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "Panel {{ $labels.panel }} on {{ $labels.instance }} should be lit; panelctl status says why it is not"

      - alert: PanelShowsNothing
        expr: paneld_warning{code=~"still|black"} == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The picture of panel {{ $labels.panel }} on {{ $labels.instance }} is {{ $labels.code }}"

      # A restart clears the warning, often before PanelShowsNothing fires.
      - alert: PanelPlayerRestarts
        expr: increase(paneld_content_actions_total{action="restart"}[6h]) > 2.5
        labels:
          severity: warning
        annotations:
          summary: "The player of panel {{ $labels.panel }} on {{ $labels.instance }} keeps freezing or going black"

      - alert: PanelFault
        expr: paneld_fault == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "Panel {{ $labels.panel }} on {{ $labels.instance }} has the fault {{ $labels.code }}"

      # A fault that each retry cures never stands long enough for PanelFault.
      - alert: PanelFaultsRecur
        expr: increase(paneld_faults_total[6h]) > 3.5
        labels:
          severity: warning
        annotations:
          summary: "Panel {{ $labels.panel }} on {{ $labels.instance }} keeps raising the fault {{ $labels.code }}"

      - alert: PanelHot
        expr: paneld_temperature_celsius > paneld_temperature_limit_celsius - 5
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Panel {{ $labels.panel }} on {{ $labels.instance }} is at {{ $value }} °C, near its limit"

      - alert: PanelWarning
        expr: paneld_warning{code!~"still|black"} == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Panel {{ $labels.panel }} on {{ $labels.instance }} has the warning {{ $labels.code }}"

      - alert: PanelBacklightWorn
        expr: paneld_estimated_led_life_left_seconds < 2000 * 3600
        labels:
          severity: info
        annotations:
          summary: "Panel {{ $labels.panel }} on {{ $labels.instance }} has under 2,000 h of LED life left, by estimate"
