//! What is doubtful in rules that can be planned.

use super::wiring::Wiring;
use super::{Level, Plan};
use crate::format::Problem;
use crate::profile::Signal::{self, I2c, Vdd};
use crate::profile::{Kind, Rule, Side};

impl Wiring<'_> {
    pub fn doubts(&self, plan: &Plan) -> Vec<Problem> {
        let of_signals =
            self.wired.iter().flat_map(|it| [self.lacks_ramp(*it), self.lacks_way_down(*it), self.writes_early(*it)]);
        let of_rules = self.profile.rules.iter().map(|rule| self.counts_from_unseen(rule));
        let doubts = of_signals.chain(of_rules).chain([self.cannot_be_dark(plan)]).flatten();
        doubts.chain(self.with_late_inputs()).map(Problem::warning).collect()
    }

    fn rule(&self, test: impl Fn(&Rule) -> bool) -> Option<&Rule> {
        self.profile.rules.iter().find(|rule| test(rule))
    }

    fn lacks_ramp(&self, rail: Signal) -> Option<Problem> {
        let matters = rail == Vdd || rail.kind().is_some() || self.profile.has_rule_on(rail);
        (rail.is_rail() && matters && !self.ramps.contains_key(&rail.on())).then(|| {
            let rule = self.rule(|rule| rule.from == rail.on()).or(self.profile.rules.first());
            let message = format!("{rail} has no ramp, so it counts as up 0 ms after its line is switched");
            let hint = format!("add the datasheet's, like {rail}_ramp = {{ ramp = \"{rail}\", max = \"10ms\" }}, or the board's rise.{rail}");
            Problem::new(message, &rule.map(|rule| rule.place.clone()).unwrap_or_default()).hint(hint)
        })
    }

    fn lacks_way_down(&self, rail: Signal) -> Option<Problem> {
        let is_ordered = |rule: &Rule| {
            rule.from == rail.on() && rule.to.on && rule.to.signal.side() == Side::Lcd && !rule.to.signal.is_unheld()
        };
        let falls =
            self.rule(|rule| [rule.from, rule.to].contains(&rail.off()) && rule.from.on == rule.to.on).is_some();
        let Rule { symbol, to, place, .. } =
            self.rule(is_ordered).filter(|_| rail.kind() == Some(Kind::Rail) && !falls)?;
        let message = format!(
            "{symbol} has {rail} rise before {}, but no rule places its fall, so it falls as soon as the light is off",
            to.signal
        );
        Some(Problem::new(message, place).hint(format!(
            "add the datasheet's rule for the way down, such as from {} to {}",
            to.signal.off(),
            rail.off()
        )))
    }

    fn writes_early(&self, signal: Signal) -> Option<Problem> {
        let is_unplaced = signal.kind() == Some(Kind::I2c) && self.rule(|rule| rule.to == signal.on()).is_none();
        let Rule { symbol, place, .. } = self.rule(|rule| rule.to == I2c.on()).filter(|_| is_unplaced)?;
        let message = format!(
            "{symbol} holds back only the accesses to VCOM, so {signal} is written as soon as its supply is up"
        );
        Some(Problem::new(message, place).hint(format!("add a rule to {}", signal.on())))
    }

    fn counts_from_unseen(&self, Rule { symbol, from, to, max, place, .. }: &Rule) -> Option<Problem> {
        let is_unseen = from.signal.is_input() && !self.wired.contains(&from.signal) && self.wired.contains(&to.signal);
        (is_unseen && max.is_some()).then(|| {
            let message =
                format!("the max of {symbol} is missed if {from} comes early, since {} is not wired", from.signal);
            Problem::new(message, place).hint(format!("add gpio.{}", from.signal))
        })
    }

    fn cannot_be_dark(&self, plan: &Plan) -> Option<Problem> {
        let is_own = |signal: Signal| {
            signal.kind().is_some() && signal.side() == Side::Backlight && self.wired.contains(&signal)
        };
        let ties = |rule: &Rule| {
            rule.from.signal.side() != rule.to.signal.side()
                && [rule.from.signal, rule.to.signal].into_iter().any(is_own)
        };
        let Rule { symbol, place, .. } = self.rule(ties).filter(|_| plan.lowest_powered() == Level::On)?;
        let message =
            "the rules tie the LCD to a signal of the backlight's, so it is powered down whenever the light goes off";
        Some(
            Problem::new(message, place)
                .hint(format!("check {symbol}; a signal that the LCD needs is not of the side \"backlight\"")),
        )
    }

    /// What the planner would refuse if each input came as late as it may.
    fn with_late_inputs(&self) -> Vec<Problem> {
        let mut slowest = self.clone();
        slowest.wired.retain(|signal| !signal.is_input());
        let late = |problem: Problem| {
            let message = format!("if an input comes as late as the datasheet allows, {}", problem.message);
            Problem { message, ..problem }.hint("the panel would then be powered down, with the fault `timing`")
        };
        let refusals = (slowest.wired != self.wired).then(|| Plan::new(&slowest).err()).flatten();
        refusals.into_iter().flatten().filter(|problem| !problem.warning).map(late).collect()
    }
}
