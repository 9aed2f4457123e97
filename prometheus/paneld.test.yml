# promtool test rules prometheus/paneld.test.yml
rule_files: [paneld.rules.yml]
evaluation_interval: 1m

tests:
  - name: a daemon that stays down alerts, and a restart does not
    interval: 1m
    input_series:
      - { series: 'paneld_up{instance="a"}', values: "1 0+0x9" }
      - { series: 'paneld_up{instance="b"}', values: "1 1 1 1 0 0 1+0x4" }
    alert_rule_test:
      - eval_time: 5m
        alertname: PaneldDown
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations: { summary: "paneld on a does not answer; see systemctl status paneld" }

  - name: a file that stands still alerts, and one written by a clock in 1970 does not
    interval: 1m
    input_series:
      - { series: 'node_textfile_mtime_seconds{instance="a",file="/var/paneld.prom"}', values: "1800000000+0x20" }
      - { series: 'node_textfile_mtime_seconds{instance="a",file="/var/apt.prom"}', values: "1800000000+0x20" }
      - { series: 'node_textfile_mtime_seconds{instance="b",file="/var/paneld.prom"}', values: "9+60x20" }
    alert_rule_test:
      - eval_time: 15m
        alertname: PaneldMetricsStale
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, file: /var/paneld.prom }
            exp_annotations: { summary: "paneld's metrics on a are old; see systemctl status paneld-metrics" }

  - name: a dark panel alerts only if it should be lit
    interval: 1m
    input_series:
      - { series: 'paneld_should_be_lit{instance="a",panel="broken"}', values: "1+0x10" }
      - { series: 'paneld_state{instance="a",panel="broken",state="on"}', values: "0+0x10" }
      - { series: 'paneld_state{instance="a",panel="broken",state="fault"}', values: "1+0x10" }
      - { series: 'paneld_should_be_lit{instance="a",panel="lit"}', values: "1+0x10" }
      - { series: 'paneld_state{instance="a",panel="lit",state="on"}', values: "1+0x10" }
      - { series: 'paneld_should_be_lit{instance="a",panel="closed"}', values: "0+0x10" }
      - { series: 'paneld_state{instance="a",panel="closed",state="on"}', values: "0+0x10" }
    alert_rule_test:
      - { eval_time: 4m, alertname: PanelDark, exp_alerts: [] }
      - eval_time: 6m
        alertname: PanelDark
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, panel: broken }
            exp_annotations: { summary: "Panel broken on a should be lit; panelctl status says why it is not" }

  - name: a still picture alerts soon and once, and a dead watcher as a warning
    interval: 1m
    input_series:
      - { series: 'paneld_warning{instance="a",panel="main",code="still"}', values: "1+0x20" }
      - { series: 'paneld_warning{instance="a",panel="main",code="black"}', values: "0+0x20" }
      - { series: 'paneld_warning{instance="a",panel="main",code="unwatched"}', values: "1+0x20" }
    alert_rule_test:
      - eval_time: 2m
        alertname: PanelShowsNothing
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, panel: main, code: still }
            exp_annotations: { summary: "The picture of panel main on a is still" }
      - eval_time: 16m
        alertname: PanelWarning
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, panel: main, code: unwatched }
            exp_annotations: { summary: "Panel main on a has the warning unwatched" }

  - name: a fault alerts if it stands or recurs, and one that a retry cured does not
    interval: 1m
    input_series:
      - { series: 'paneld_fault{instance="a",panel="main",code="backlight"}', values: "0 1+0x9" }
      - { series: 'paneld_fault{instance="a",panel="main",code="link"}', values: "0 0 0 0 0 1 0+0x4" }
      - { series: 'paneld_faults_total{instance="a",panel="main",code="link"}', values: "0+0x4 1+0x395" }
      - { series: 'paneld_faults_total{instance="a",panel="main",code="timing"}', values: "0+0x99 2+0x99 4+0x200" }
    alert_rule_test:
      - eval_time: 5m
        alertname: PanelFault
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, panel: main, code: backlight }
            exp_annotations: { summary: "Panel main on a has the fault backlight" }
      - eval_time: 6h
        alertname: PanelFaultsRecur
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, panel: main, code: timing }
            exp_annotations: { summary: "Panel main on a keeps raising the fault timing" }

  - name: a player that is restarted again and again is told of, and motion is not
    interval: 1m
    input_series:
      - { series: 'paneld_content_actions_total{instance="a",panel="main",action="restart"}', values: "0+0x99 1+0x99 3+0x200" }
      - { series: 'paneld_content_actions_total{instance="a",panel="main",action="motion"}', values: "0+1x400" }
    alert_rule_test:
      - eval_time: 3h
        alertname: PanelPlayerRestarts
      - eval_time: 6h
        alertname: PanelPlayerRestarts
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, panel: main, action: restart }
            exp_annotations: { summary: "The player of panel main on a keeps freezing or going black" }

  - name: heat is judged against each panel's own limit
    interval: 1m
    input_series:
      - { series: 'paneld_temperature_celsius{instance="a",panel="left"}', values: "47+0x15" }
      - { series: 'paneld_temperature_limit_celsius{instance="a",panel="left"}', values: "50+0x15" }
      - { series: 'paneld_temperature_celsius{instance="a",panel="right"}', values: "55+0x15" }
      - { series: 'paneld_temperature_limit_celsius{instance="a",panel="right"}', values: "65+0x15" }
    alert_rule_test:
      - eval_time: 11m
        alertname: PanelHot
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, panel: left }
            exp_annotations: { summary: "Panel left on a is at 47 °C, near its limit" }

  - name: a lasting warning alerts, and a clock that is soon set does not
    interval: 1m
    input_series:
      - { series: 'paneld_warning{instance="a",panel="main",code="hours"}', values: "1+0x20" }
      - { series: 'paneld_warning{instance="a",panel="main",code="clock"}', values: "0+0x13 1+0x3 0+0x2" }
    alert_rule_test:
      - eval_time: 16m
        alertname: PanelWarning
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, panel: main, code: hours }
            exp_annotations: { summary: "Panel main on a has the warning hours" }

  - name: a backlight alerts in its last 2,000 hours
    interval: 1m
    input_series:
      - { series: 'paneld_estimated_led_life_left_seconds{instance="a",panel="main"}', values: "7200090-60x5" }
    alert_rule_test:
      - { eval_time: 1m, alertname: PanelBacklightWorn, exp_alerts: [] }
      - eval_time: 2m
        alertname: PanelBacklightWorn
        exp_alerts:
          - exp_labels: { severity: info, instance: a, panel: main }
            exp_annotations: { summary: "Panel main on a has under 2,000 h of LED life left, by estimate" }
