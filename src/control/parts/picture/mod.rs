//! The daemon's own pictures on a running panel.
//!
//! A request only says what is wanted. Each step compares that with what is on the screen, and has at most one frame
//! painted, so a slow display drops frames of the wash and never queues them.

mod scheduled;

use std::time::Duration;

use super::Ending;
use super::screen::PLAYER_EXIT_TIMEOUT;
use crate::control::action::{Action, Answer};
use crate::control::call::{Call, Failure};
use crate::control::event::Ticket;
use crate::control::facts::Facts;
use crate::control::history::Topic;
use crate::control::log::Kind;
use crate::control::outbox::{Caller, Outbox};
use crate::control::pass::Pass;
use crate::control::refusal::{Error, Refusal};
use crate::control::setup::Setup;
use crate::control::status::PictureStatus;
use crate::picture::{self, Pattern, Stillness, wash_at};
use crate::sequence::{Level, Time};
use scheduled::Scheduled;

/// What is asked for. Each hides the ones after it.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Subject {
    Tuning(Pattern),
    Wash,
    Pattern(Pattern),
}

#[derive(Default)]
pub struct Picture {
    tuning: Option<Pattern>,
    /// Its length, and its end once it has begun.
    wash: Option<(Duration, Option<Time>)>,
    pattern: Option<Pattern>,
    scheduled: Scheduled,

    shown: Option<Shown>,
    /// The frame that is being painted; `Some(None)` is black.
    painting: Option<Option<Shown>>,
    /// Something of ours is on the screen, or may be. A frame outlives a crash, so the next process is told.
    drawn: bool,
    /// Black has been refused once, which another program's mode-set would explain.
    black_refused: bool,
    blocked_since: Option<Time>,
    /// Those who wait for a subject, or for the screen to be given back, each with its answer.
    waiting: Vec<(Option<Subject>, Ticket, Answer)>,
}

#[derive(Clone, Copy)]
struct Shown {
    subject: Subject,
    since: Time,
    frame: picture::Picture,
}

/// What a frame that was not shown leads to.
pub enum Unshown {
    /// A pattern that finds no memory must not darken the sign.
    GivenUp(Refusal),
    /// The signal may not be what it was thought to be.
    Doubtful,
    ScreenFailed,
}

impl Picture {
    pub fn new(drawn: bool) -> Self {
        Self { drawn, ..Self::default() }
    }

    pub fn is_wanted(&self) -> bool {
        self.subject().is_some()
    }

    pub fn needs_screen(&self) -> bool {
        self.is_wanted() || self.drawn
    }

    fn subject(&self) -> Option<Subject> {
        let wash = self.wash.map(|_| Subject::Wash);
        let scheduled = self.scheduled.runs().then_some(Subject::Wash);
        self.tuning.map(Subject::Tuning).or(wash).or(self.pattern.map(Subject::Pattern)).or(scheduled)
    }

    pub fn ask_pattern(&mut self, pattern: Option<Pattern>, ticket: Ticket) {
        (self.pattern, self.wash) = (pattern, None);
        self.answer_once_shown(ticket, Answer::Done);
    }

    pub fn ask_wash(&mut self, length: Duration, ticket: Ticket) {
        self.wash = Some((length, None));
        self.answer_once_shown(ticket, Answer::Done);
    }

    /// A wash that nobody waits for.
    pub fn move_for(&mut self, length: Duration) {
        self.wash = Some((length, None));
    }

    /// A tuning's pattern takes no breaks. When the tuning ends, the pattern from before comes back.
    pub fn ask_for_tuning(&mut self, pattern: Pattern, ticket: Ticket, answer: Answer) {
        (self.tuning, self.wash) = (Some(pattern), None);
        self.answer_once_shown(ticket, answer);
    }

    fn answer_once_shown(&mut self, ticket: Ticket, answer: Answer) {
        self.scheduled.dismiss();
        self.waiting.push((self.subject(), ticket, answer));
    }

    /// Brings what is wanted up to date. Returns why it has all been given up, if it has.
    ///
    /// `no_signal` says why no signal is to be waited for, and `holder` who keeps the screen from the daemon.
    pub fn step(&mut self, no_signal: Option<Refusal>, holder: Option<&str>, pass: &mut Pass) -> Option<Refusal> {
        let facts = pass.facts;
        self.tuning.take_if(|_| !facts.tuning);
        // Whatever is on the screen of another master is that program's.
        let holder = holder.filter(|_| self.needs_screen() && facts.has_data());
        if holder.is_some() || (!facts.has_data() && facts.devices.observed && self.painting.is_none()) {
            self.set_drawn(false, pass.out);
        }
        if !facts.card.ours || facts.is_broken() || !self.drawn {
            self.shown = None;
        }
        self.blocked_since = holder.and(self.blocked_since.or(Some(pass.now())));
        let overdue = self.blocked_since.is_some_and(|since| facts.has_reached(since + PLAYER_EXIT_TIMEOUT));
        let busy = holder.filter(|_| overdue).map(|holder| Error::Busy.because(format!("{holder} holds the screen")));
        let obstacle = no_signal.or(busy).filter(|_| self.is_wanted());
        obstacle.iter().for_each(|refusal| self.give_up(refusal, pass));

        if let Some((length, end)) = self.wash {
            let begun = self.shown.is_some_and(|shown| shown.subject == Subject::Wash);
            let end = end.or(begun.then_some(pass.now() + length));
            self.wash = (!end.is_some_and(|end| facts.has_reached(end))).then_some((length, end));
        }
        self.scheduled.step(self.needs_screen(), pass);
        obstacle
    }

    fn set_drawn(&mut self, drawn: bool, out: &mut Outbox) {
        if std::mem::replace(&mut self.drawn, drawn) != drawn {
            out.act(Action::NoteDrawn(drawn));
        }
    }

    fn give_up(&mut self, refusal: &Refusal, pass: &mut Pass) {
        if matches!(self.wash, Some((_, None))) && self.waiting.is_empty() {
            pass.out.say(Kind::CONTENT_ACTION, &format!("no motion is shown: {}", refusal.message));
        }
        (self.tuning, self.wash, self.pattern) = (None, None, None);
        self.scheduled.put_off(refusal, pass);
        for (subject, ticket, answer) in self.waiting.drain(..) {
            pass.out.answer(ticket, if subject.is_some() { Err(refusal.clone()) } else { Ok(answer) });
        }
    }

    /// The frame that should be on the screen now, and when it gives way to the next.
    fn frame_due(&self, setup: &Setup, now: Time) -> Option<(Shown, Option<Time>)> {
        let subject = self.subject()?;
        let since = self.shown.filter(|shown| shown.subject == subject).map_or(now, |shown| shown.since);
        let (frame, stands_for) = match subject {
            Subject::Tuning(pattern) => (picture::Picture::Pattern(pattern), Duration::MAX),
            Subject::Wash => wash_at(now - since),
            Subject::Pattern(pattern) => {
                Stillness::new(setup.panel.profile.limits.stillness()).at(pattern, now - since)
            }
        };
        Some((Shown { subject, since, frame }, now.checked_add(stands_for)))
    }

    /// A power-down waits for no frame.
    fn may_paint(facts: &Facts) -> bool {
        facts.card.ours && facts.has_good_signal() && facts.heading() > Level::Off
    }

    pub fn paint(&mut self, pass: &mut Pass) {
        if !self.needs_screen() || !Self::may_paint(pass.facts) || !pass.screen_is_ready() {
            return;
        }
        let next = self.frame_due(pass.setup, pass.now()).map(|(next, _)| next);
        let is_shown = |next: Shown| self.shown.is_some_and(|it| (it.subject, it.frame) == (next.subject, next.frame));
        if !next.is_some_and(is_shown) {
            self.set_drawn(true, pass.out);
            self.painting = Some(next);
            pass.out.call(Caller::Picture, Call::Show(next.map(|next| next.frame)));
        }
    }

    pub fn painted(&mut self, ending: &Ending, pass: &mut Pass) -> Option<Unshown> {
        let next = self.painting.take()?;
        self.shown = next.filter(|_| ending.is_ok());
        let refused_before = std::mem::replace(&mut self.black_refused, next.is_none() && ending.is_err());
        match (next, ending) {
            (_, Ok(_)) => {
                self.set_drawn(next.is_some(), pass.out);
                None
            }
            (_, Err(Failure::Hung(..))) => Some(Unshown::ScreenFailed),
            (None, Err(_)) => Some(if refused_before { Unshown::ScreenFailed } else { Unshown::Doubtful }),
            (Some(_), Err(failure)) => {
                let refusal = Error::Fault.because(failure.to_string());
                pass.out.record(Topic::Note, "failed", &refusal.message);
                self.give_up(&refusal, pass);
                Some(Unshown::GivenUp(refusal))
            }
        }
    }

    pub fn answer_waiters(&mut self, pass: &mut Pass) {
        let (facts, wanted, shown) = (pass.facts, self.subject(), self.shown.map(|shown| shown.subject));
        let let_go = facts.card.free || !(facts.card.ours || facts.card.claiming) || pass.config().drm.keep_master;
        let given_back = (!self.drawn && let_go) || !facts.keeps_data() || facts.heading() == Level::Off;
        self.waiting.retain(|(subject, ticket, answer)| {
            let result = match subject {
                // The schedule's wash is no newer request, and may begin as soon as a pattern has gone.
                None if self.scheduled.runs() => Ok(answer.clone()),
                _ if *subject != wanted => Err(Error::Overtaken.because("overtaken by a newer request for the screen")),
                None if given_back => Ok(answer.clone()),
                Some(_) if shown == *subject => Ok(answer.clone()),
                _ => return true,
            };
            pass.out.answer(*ticket, result);
            false
        });
    }

    pub fn deadline(&self, facts: &Facts, setup: &Setup) -> Option<Time> {
        let paints = self.shown.is_some() && self.painting.is_none() && Self::may_paint(facts);
        facts.next([
            paints.then(|| self.frame_due(setup, facts.now.time)?.1).flatten(),
            self.wash.and_then(|(_, end)| end),
            self.blocked_since.map(|since| since + PLAYER_EXIT_TIMEOUT),
            self.scheduled.deadline(),
        ])
    }

    pub fn status(&self) -> PictureStatus {
        let Some(Shown { subject, frame, .. }) = self.shown else { return PictureStatus::default() };
        let name = match subject {
            Subject::Tuning(pattern) | Subject::Pattern(pattern) => pattern.to_string(),
            Subject::Wash => "wash".into(),
        };
        PictureStatus { name, moving: matches!(frame, picture::Picture::Wash(_)) }
    }
}
