//! Which panels run, and under which configuration.
//!
//! A panel is only ever powered down under the configuration that powered it up. So a reload, and a restart too, goes
//! from the old configuration to the new: a panel whose hardware is the same stays as it is, and all others have closed
//! their devices before any opens new ones. If the board refuses those, the way leads back to one that worked.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::action::{Report, Trial};
use super::call::Unopened;
use super::event::Order;
use super::log::{Entry, Kind};
use super::memory::Carried;
use super::setup::{Setup, same_hardware};
use crate::config::{Config, Panel};
use crate::format::{Problem, Problems};

/// The reason that each panel gives while the daemon ends.
pub const STOPPING: &str = "paneld is stopping";

#[derive(Debug)]
pub enum News {
    Loaded(Result<Arc<Config>, Problems>),
    Report(String, Report),
    Stop,
}

#[derive(Debug)]
pub enum Task {
    /// With what the panel knew, if an earlier configuration had it too.
    Start(Arc<Setup>, Option<Box<Carried>>),
    Order(String, Order),
    SetStagger(Duration),
    /// A note to the next process.
    NoteFallbacks(Fallbacks),
    Log(Entry),
    /// The daemon is to end with these, once its panels have.
    Refuse(Problems),
}

/// The configurations to go back to.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Fallbacks {
    /// The last that really lit its panels.
    pub lit: Option<Arc<Config>>,
    /// A newer one whose devices opened, but that has not had the chance to light them.
    pub opened: Option<Arc<Config>>,
}

/// What the process before this one left.
#[derive(Default)]
pub struct Inheritance {
    /// Each panel's name, with the configuration that it ran under.
    pub panels: Vec<(String, Arc<Config>)>,
    /// `None` from a release that left no such note.
    pub fallbacks: Option<Fallbacks>,
}

pub struct Roster {
    /// The configuration to get to; `None` when stopping.
    target: Option<Arc<Config>>,
    fallbacks: Fallbacks,
    /// The panels of those whose devices have never opened. To change one is to lose nothing.
    unproven: Vec<Arc<Setup>>,
    members: Vec<Member>,
    /// The panels that have left the configuration.
    departed: BTreeMap<String, Box<Carried>>,
    /// Somebody has started the daemon by hand, and waits to hear whether the board takes the configuration.
    attended: bool,
    tasks: Vec<Task>,
}

struct Member {
    setup: Arc<Setup>,
    phase: Phase,
    confirmed: bool,
}

enum Phase {
    Running(Trial),
    Releasing,
    Released,
    Ending,
}

impl Roster {
    /// Fails only if the file is bad, and the process before left nothing to go on with.
    pub fn new(
        loaded: Result<Arc<Config>, Problems>,
        left: Inheritance,
        attended: bool,
    ) -> Result<(Self, Vec<Task>), Problems> {
        let before = left.panels.last().map(|(_, config)| config.clone());
        let fallbacks = left.fallbacks.unwrap_or(Fallbacks { lit: None, opened: before.clone() });
        let before = before.or_else(|| fallbacks.opened.clone()).or_else(|| fallbacks.lit.clone());
        let mut tasks = vec![Task::NoteFallbacks(fallbacks.clone())];
        let target = match (loaded, before) {
            (Ok(config), _) => config,
            (Err(problems), None) => return Err(problems),
            (Err(problems), Some(before)) => {
                tasks.push(refusal("the one before stays", &problems));
                before
            }
        };
        let (unproven, members, departed) = Default::default();
        let mut roster = Self { target: None, fallbacks, unproven, members, departed, attended, tasks };
        roster.warn_of(&target);
        roster.aim_at(target);
        for (name, config) in &left.panels {
            config.panels.iter().filter(|panel| panel.name == *name).for_each(|panel| roster.start(panel, config));
        }
        roster.reconcile();
        roster.confirm();
        let tasks = std::mem::take(&mut roster.tasks);
        Ok((roster, tasks))
    }

    pub fn handle(&mut self, news: News) -> Vec<Task> {
        match news {
            News::Loaded(_) if self.target.is_none() => {}
            News::Loaded(Ok(config)) => {
                self.tasks.push(Task::Log(Entry::new(Kind::RELOADED, "the configuration is reloaded")));
                self.warn_of(&config);
                self.aim_at(config);
            }
            News::Loaded(Err(problems)) => self.tasks.push(refusal("the one before stays", &problems)),
            News::Report(name, report) => self.hear(&name, report),
            News::Stop => self.target = None,
        }
        self.reconcile();
        self.review();
        self.reconcile();
        self.confirm();
        std::mem::take(&mut self.tasks)
    }

    pub fn is_stopping(&self) -> bool {
        self.target.is_none()
    }

    pub fn has_ended(&self) -> bool {
        self.is_stopping() && self.members.is_empty()
    }

    /// Whether all the panels of the configuration have tried their devices.
    pub fn has_settled(&self) -> bool {
        let tried =
            |member: &Member| matches!(&member.phase, Phase::Running(trial) if !matches!(trial, Trial::Pending));
        !self.is_stopping() && self.members.iter().all(tried)
    }

    fn aim_at(&mut self, config: Arc<Config>) {
        self.tasks.push(Task::SetStagger(config.stagger));
        self.target = Some(config);
    }

    fn warn_of(&mut self, config: &Config) {
        for warning in &config.warnings.0 {
            self.tasks.push(Task::Log(Entry::of_lines(Kind::DOUBTFUL_CONFIGURATION, warning.to_string().lines())));
        }
    }

    fn hear(&mut self, name: &str, report: Report) {
        let Some(index) = self.members.iter().position(|member| member.setup.panel.name == name) else { return };
        match (&mut self.members[index].phase, report) {
            (Phase::Running(trial), Report::Trial(new)) => *trial = new,
            (phase @ Phase::Releasing, Report::Released) => *phase = Phase::Released,
            (_, Report::Ended(carried)) => {
                self.members.remove(index);
                self.departed.insert(name.into(), carried);
            }
            // It was sent before the panel had its latest order.
            _ => {}
        }
    }

    fn reconcile(&mut self) {
        let target = self.target.clone();
        let why = if target.is_some() { "it is no longer in the configuration" } else { STOPPING };
        let wanted = |member: &Member| {
            let config = target.as_ref()?;
            config.panels.iter().find(|panel| panel.name == member.setup.panel.name).map(|panel| (panel, config))
        };
        for index in 0..self.members.len() {
            let member = &self.members[index];
            match (&member.phase, wanted(member)) {
                (Phase::Ending, _) => {}
                (_, None) => self.order(index, Order::End(why), Phase::Ending),
                (Phase::Running(_), Some((_, config))) if Arc::ptr_eq(config, &member.setup.config) => {}
                (Phase::Running(trial), Some((panel, config))) if same_hardware(panel, &member.setup.panel) => {
                    self.configure(index, panel, config, trial.clone());
                }
                (Phase::Running(_), Some(_)) => self.order(index, Order::Release, Phase::Releasing),
                (Phase::Releasing | Phase::Released, Some(_)) => {}
            }
        }
        // A line may be going from one panel to another.
        let closing = self.members.iter().any(|member| matches!(member.phase, Phase::Releasing | Phase::Ending));
        let Some(config) = target.as_ref().filter(|_| !closing) else { return };
        for panel in &config.panels {
            match self.members.iter().position(|member| member.setup.panel.name == panel.name) {
                Some(index) if matches!(self.members[index].phase, Phase::Released) => {
                    self.configure(index, panel, config, Trial::Pending);
                }
                Some(_) => {}
                None => self.start(panel, config),
            }
        }
    }

    /// A configuration is on trial while it names hardware that the way back does not.
    fn confirm(&mut self) {
        let back = self.fallbacks.opened.as_ref().or(self.fallbacks.lit.as_ref());
        let is_safe = |target: &&Arc<Config>| back.is_none_or(|back| target.panels.iter().all(|it| has(back, it)));
        let Some(target) = self.target.as_ref().filter(is_safe) else { return };
        for member in self.members.iter_mut().filter(|member| Arc::ptr_eq(&member.setup.config, target)) {
            if !std::mem::replace(&mut member.confirmed, true) {
                self.tasks.push(Task::Order(member.setup.panel.name.clone(), Order::Confirm));
            }
        }
    }

    fn order(&mut self, index: usize, order: Order, phase: Phase) {
        self.members[index].phase = phase;
        self.tasks.push(Task::Order(self.members[index].setup.panel.name.clone(), order));
    }

    fn configure(&mut self, index: usize, panel: &Panel, config: &Arc<Config>, trial: Trial) {
        if let Some(setup) = self.plan(panel, config) {
            (self.members[index].setup, self.members[index].confirmed) = (setup.clone(), false);
            self.order(index, Order::Configure(setup), Phase::Running(trial));
        }
    }

    fn start(&mut self, panel: &Panel, config: &Arc<Config>) {
        if let Some(setup) = self.plan(panel, config) {
            self.tasks.push(Task::Start(setup.clone(), self.departed.remove(&panel.name)));
            self.members.push(Member { setup, phase: Phase::Running(Trial::Pending), confirmed: false });
        }
    }

    /// Loading has run the planner, so this fails only for a note that another release left.
    fn plan(&mut self, panel: &Panel, config: &Arc<Config>) -> Option<Arc<Setup>> {
        Setup::new(panel, config).map_err(|problems| self.tasks.push(refusal("its panel waits", &problems))).ok()
    }

    fn trials(&self) -> impl Iterator<Item = (&Panel, &Trial)> {
        self.members.iter().filter_map(|member| match &member.phase {
            Phase::Running(trial) => Some((&member.setup.panel, trial)),
            _ => None,
        })
    }

    fn refused(&self) -> impl Iterator<Item = (&Panel, &Unopened)> {
        self.trials()
            .filter_map(|(panel, trial)| if let Trial::Refused(cause) = trial { Some((panel, cause)) } else { None })
    }

    /// Once the target's panels have all tried their devices, goes back from it or takes it for a way back.
    fn review(&mut self) {
        let Some(target) = self.target.clone().filter(|_| self.has_settled()) else { return };
        let attended = std::mem::take(&mut self.attended);
        let before = self.fallbacks.clone();
        self.fallbacks.opened.take_if(|opened| *opened == target);
        let back = self.fallbacks.opened.clone().or_else(|| self.fallbacks.lit.clone());
        let problems = Problems(back.iter().flat_map(|back| self.worse_than(back, &target)).collect());
        if let Some(back) = back.filter(|_| !problems.0.is_empty()) {
            self.tasks.push(refusal("the last one that worked comes back", &problems));
            self.aim_at(back);
        } else if attended && self.refused().filter(|(_, cause)| cause.is_unusable()).count() == self.members.len() {
            // Under systemd it stays instead, to say why the sign is dark.
            self.tasks.push(Task::Refuse(Problems(self.refused().map(|(_, it)| it.problem().clone()).collect())));
            self.target = None;
        } else {
            self.remember(target);
        }
        if self.fallbacks != before {
            self.tasks.push(Task::NoteFallbacks(self.fallbacks.clone()));
        }
    }

    /// The refusals that going back would mend. A panel that is only added may wait for its driver.
    fn worse_than(&self, back: &Config, target: &Config) -> Vec<Problem> {
        let is_proven = |panel| !self.unproven.iter().any(|setup| same_hardware(&setup.panel, panel));
        let loses_one = back.panels.iter().any(|panel| !has(target, panel) && is_proven(panel));
        let worse = self.refused().filter(|(panel, cause)| !has(back, panel) && (loses_one || cause.is_unusable()));
        worse.map(|(_, cause)| cause.problem().clone()).collect()
    }

    fn remember(&mut self, target: Arc<Config>) {
        let known: Vec<_> = [&self.fallbacks.lit, &self.fallbacks.opened].into_iter().flatten().collect();
        let is_known = |panel: &Panel| known.iter().any(|config| has(config, panel));
        for Member { setup, phase, .. } in &self.members {
            let is_refused = matches!(phase, Phase::Running(Trial::Refused(_)));
            if !is_refused || !is_known(&setup.panel) {
                self.unproven.retain(|other| !same_hardware(&other.panel, &setup.panel));
                self.unproven.extend(is_refused.then(|| setup.clone()));
            }
        }
        let any = |is: fn(&Trial) -> bool| self.trials().any(|(_, trial)| is(trial));
        let (lit, idle) = (any(|it| matches!(it, Trial::Lit)), any(|it| matches!(it, Trial::Idle)));
        let trying = any(|it| matches!(it, Trial::Trying));
        if lit && !idle && !trying {
            self.fallbacks = Fallbacks { lit: Some(target), opened: None };
        } else if (idle && !trying) || (trying && self.fallbacks.lit.is_none()) {
            self.fallbacks.opened = Some(target);
        }
    }
}

fn has(config: &Config, panel: &Panel) -> bool {
    config.panels.iter().any(|other| same_hardware(other, panel))
}

fn refusal(outcome: &str, problems: &Problems) -> Task {
    let text = format!("the configuration is refused, and {outcome}:\n{problems}");
    Task::Log(Entry::of_lines(Kind::BAD_CONFIGURATION, text.lines()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Sources;
    use crate::format::{Place, Source};

    fn config(names: [&str; 2]) -> Arc<Config> {
        let panel =
            |name| format!("[panel.{name}]\nprofile = 'P650QVN06.0'\ngpio.vdd = '{name}'\ndrm.driver = '{name}'\n");
        let config = Source::decode("paneld.toml", names.map(panel).concat().as_bytes());
        Arc::new(Config::from_sources(&Sources { config, profiles: Default::default() }).unwrap())
    }

    fn absent() -> Trial {
        Trial::Refused(Unopened::Absent(Problem::new("no driver", &Place::default())))
    }

    /// Whether the roster goes back from a reload that swaps a panel which has fared so for one whose driver is absent.
    fn goes_back(old: Trial) -> bool {
        let (mut roster, _) = Roster::new(Ok(config(["main", "old"])), Inheritance::default(), false).unwrap();
        let news = [
            News::Report("main".into(), Report::Trial(Trial::Lit)),
            News::Report("old".into(), Report::Trial(old)),
            News::Loaded(Ok(config(["main", "new"]))),
            News::Report("old".into(), Report::Ended(Box::default())),
            News::Report("new".into(), Report::Trial(absent())),
        ];
        let mut tasks = news.into_iter().flat_map(|news| roster.handle(news));
        tasks.any(|task| matches!(task, Task::Order(name, Order::End(_)) if name == "new"))
    }

    #[test]
    fn a_reload_goes_back_only_for_a_panel_that_has_worked() {
        assert_eq!([Trial::Lit, absent()].map(goes_back), [true, false]);
    }
}
