//! Plans a profile or a site's panel, with its warnings or a remedy. `check`, `plan` and the daemon all ask here.

use std::time::Duration;

use super::plan::{Plan, Planned};
use super::wiring::Wiring;
use crate::config::{Blanking, Panel, Role};
use crate::format::{Problem, show_duration};
use crate::profile::Signal::{Control, I2c};
use crate::profile::{ANY_RATE, Edge, Profile};

/// The step in which a ramp that works is looked for.
const STEP: Duration = Duration::from_micros(100);

impl Plan {
    /// For a board that wires the backlight and all that the profile has, and states no ramps of its own. A window that
    /// is only narrow is no doubt about the profile: it depends on the ramps, and is told of a real board's.
    pub fn of_profile(profile: &Profile) -> Planned {
        let is_wired = |signal| ![Control, I2c].contains(&signal) || profile.has_rule_on(signal);
        let wiring =
            Wiring::new(profile, is_wired, profile.timing.mode(None).map_or(ANY_RATE, |mode| mode.frame_rate()));
        wiring.plan().map(|(plan, _)| (plan.clone(), wiring.doubts(&plan)))
    }

    pub fn of_panel(panel: &Panel) -> Planned {
        let mut wiring = Wiring::new(&panel.profile, |signal| panel.wired(signal), panel.mode.frame_rate());
        wiring.ramps.extend(panel.rise.iter().map(|(rail, time)| (rail.on(), *time)));
        wiring.ramps.extend(panel.fall.iter().map(|(rail, time)| (rail.off(), *time)));
        let named = |problems: Vec<Problem>| {
            let name = |old: Problem| Problem { message: format!("panel \"{}\": {}", panel.name, old.message), ..old };
            problems.into_iter().map(name).collect()
        };
        let cannot_sleep = |plan: &Plan| {
            let has_link = panel.gpio.contains_key(&Role::Link);
            let message = "a maximum forbids a powered panel without its signal, so blanking stays a fault";
            let hint = if plan.may_be_blanked(true) { "wire gpio.link" } else { "turn the player's blanking off" };
            let is_in_vain = panel.drm.blanking == Blanking::Sleep && !plan.may_be_blanked(has_link);
            Vec::from_iter(is_in_vain.then(|| Problem::new(message, &panel.drm.place).hint(hint).warning()))
        };
        wiring
            .plan()
            .map(|(plan, narrow)| (plan.clone(), named([narrow, wiring.doubts(&plan), cannot_sleep(&plan)].concat())))
            .map_err(named)
    }
}

impl Wiring<'_> {
    fn plan(&self) -> Planned {
        Plan::new(self).map_err(|mut problems| {
            let hint = self.remedy();
            for problem in problems.iter_mut().filter(|problem| !problem.warning) {
                problem.hint = hint.clone().or(problem.hint.take());
            }
            problems
        })
    }

    /// The slowest rails that would leave every maximum a window, if quicker ones would.
    fn remedy(&self) -> Option<String> {
        let mut quick = self.clone();
        quick.ramps.iter_mut().for_each(|(edge, ramp)| *ramp = self.shortest_ramp(*edge).min(*ramp));
        Plan::new(&quick).ok()?;
        let works_with = |quick: &mut Self, edge: Edge, ramp: Duration| {
            let before = quick.ramps.insert(edge, ramp).unwrap_or_default();
            Plan::new(quick).inspect_err(|_| _ = quick.ramps.insert(edge, before)).is_ok()
        };
        let too_slow: Vec<_> =
            self.ramps.iter().filter(|(edge, ramp)| !works_with(&mut quick, **edge, **ramp)).collect();
        let mut needs = Vec::new();
        for (&edge, ramp) in too_slow {
            let steps = |time: Duration| (time.as_micros() / STEP.as_micros()) as u32;
            let (mut good, mut bad) = (steps(quick.ramps[&edge]), steps(*ramp) + 1);
            while bad - good > 1 {
                let middle = good.midpoint(bad);
                *if works_with(&mut quick, edge, STEP * middle) { &mut good } else { &mut bad } = middle;
            }
            needs.push(format!(
                "{}.{} is at most {}",
                if edge.on { "rise" } else { "fall" },
                edge.signal,
                show_duration(quick.ramps[&edge])
            ));
        }
        Some(format!(
            "it works if the board's {}: measure that, and state it in the configuration",
            needs.join(" and ")
        ))
    }
}
