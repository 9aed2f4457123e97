//! `panelctl profiles`: the panels that are built in, and the templates for others.

use std::io::{self, Write};

use serde_json::json;

use super::{Failure, Globals, Outcome};
use crate::profile::{Mode, Origin, Profile};

#[derive(clap::Args)]
pub struct Args {
    /// Print this model's profile, or this template, as a start for one of your own
    model: Option<String>,
    /// List the templates: made-up panels of other kinds
    #[arg(long, conflicts_with = "model")]
    templates: bool,
}

pub fn run(globals: &Globals, args: Args) -> Outcome {
    let mut profiles = Profile::built_in();
    let mut out = io::stdout().lock();
    if args.templates {
        return templates(globals, out);
    }
    if let Some(model) = args.model {
        let Some(source) = Origin::built_in(&model).or_else(|| Origin::template(&model)) else {
            let (hint, model) = (Origin::suggest(&model), crate::format::quoted(&model));
            return Err(Failure::Failed(format!("no model {model} is built in; {hint}; {MORE}")));
        };
        if !globals.json {
            return Ok(out.write_all(source.text.as_bytes())?);
        }
        profiles = vec![Profile::from_source(&source)?];
    }

    let mut rows = Vec::new();
    for profile in &profiles {
        rows.push((profile, profile.timing.mode(None).map_err(Failure::Failed)?));
    }
    if globals.json {
        let rows: Vec<_> = rows.iter().map(|(profile, mode)| describe(profile, mode)).collect();
        return Ok(writeln!(out, "{:#}", json!(rows))?);
    }
    let mut line = |[model, maker, size, mode, lanes, pwm, vcom]: [&str; 7]| {
        writeln!(out, "{model:<13} {maker:<6} {size:<6} {mode:<14} {lanes:<6} {pwm:<17} {vcom}")
    };
    line(["MODEL", "MAKER", "SIZE", "MODE", "LANES", "PWM", "VCOM"])?;
    for (profile, mode) in rows {
        let inches = profile.picture.size_mm.map(|[width, height]| format!("{:.0}\"", width.hypot(height) / 25.4));
        let frequency = profile.backlight.frequency;
        line([
            &profile.model,
            profile.maker.as_deref().unwrap_or("-"),
            inches.as_deref().unwrap_or("-"),
            &mode.to_string(),
            &profile.timing.lanes.to_string(),
            &frequency.min.or(frequency.max).map_or("-".to_owned(), |_| frequency.to_string()),
            if profile.vcom.is_some() { "yes" } else { "no" },
        ])?;
    }
    let names: Vec<_> = Origin::templates().collect();
    Ok(writeln!(out, "\nFor another panel, start from a template: panelctl profiles {}", names.join("|"))?)
}

const MORE: &str = "`panelctl profiles --templates` lists the templates";

/// Each with the first line of its comment.
fn templates(globals: &Globals, mut out: impl Write) -> Outcome {
    let about = |name| Some(Origin::template(name)?.text.lines().find_map(|line| line.strip_prefix("# "))?.to_owned());
    let rows = Origin::templates().map(|name| (name, about(name).unwrap_or_default()));
    if globals.json {
        let rows: Vec<_> = rows.map(|(name, about)| json!({ "template": name, "about": about })).collect();
        return Ok(writeln!(out, "{:#}", json!(rows))?);
    }
    rows.into_iter().try_for_each(|(name, about)| Ok(writeln!(out, "{name:<19} {about}")?))
}

fn describe(profile: &Profile, mode: &Mode) -> serde_json::Value {
    let ramps = profile.ramps.iter().map(|ramp| (&ramp.symbol, ramp.inferred));
    let rules = ramps.chain(profile.rules.iter().map(|rule| (&rule.symbol, rule.inferred)));
    let inferred = rules.filter(|(_, inferred)| *inferred).map(|(symbol, _)| format!("sequence.{symbol}"));
    let frequency = profile.backlight.frequency.map(|hertz| hertz.0);
    json!({
        "model": profile.model,
        "maker": profile.maker,
        "mode": mode.to_string(),
        "clock_khz": mode.clock_khz,
        "lanes": profile.timing.lanes,
        "size_mm": profile.picture.size_mm,
        "bits": profile.picture.bits,
        "pwm_hz": { "min": frequency.min, "typical": frequency.typical, "max": frequency.max },
        "backlight_watts": { "typical": profile.backlight.watts, "max": profile.backlight.max_watts },
        "inrush_amperes": profile.backlight.inrush_amperes,
        "vcom": profile.vcom.as_ref().map(|chip| {
            json!({ "address": chip.address, "max_clock_hz": chip.max_clock.map(|clock| clock.0) })
        }),
        "inferred": profile.inferred.iter().cloned().chain(inferred).collect::<Vec<_>>(),
        "provisional": profile.provisional,
    })
}
