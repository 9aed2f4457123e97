//! What a daemon's panels share: the supply of their backlights, and their cards.
//!
//! One panel at a time has the turn to make a backlight surge, and gives it back when the surge is really over, so a
//! slow dimmer can't close the gap. A card has one master, so a panel that takes its card ends its neighbours' players.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use crate::sequence::Time;

/// Our choice: longer than any call may take. A panel that keeps its turn for this long has hung.
const LONGEST_TURN: Duration = Duration::from_secs(20);

#[derive(Debug, Clone, PartialEq)]
pub enum Ask {
    /// The number comes back with the turn, so that news of an earlier ask can be told apart.
    Turn(u64),
    /// It is this late, and the panel is still in the queue.
    Remind(Time),
    /// The panel wants or has the turn no longer. If it made a surge, this is when its last one ended.
    GiveBack(Option<Time>),
    /// The panel's card and its use of it; `None` while it has no card.
    Card(Option<(String, Use)>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Use {
    Shared,
    Taken,
    /// Taken for a while, since a player lit the panel's connector while it was off.
    Withheld,
}

#[derive(Debug, Clone, PartialEq)]
pub enum News {
    Queued,
    /// The turn of this number is the panel's, from this time on.
    Turn(u64, Time),
    /// The other panel that keeps the card from players, if one does.
    Neighbour(Option<(String, Use)>),
}

#[derive(Debug, Default, PartialEq)]
pub struct Replies {
    /// To the one who asked for a turn, ahead of all else.
    pub at_once: Option<News>,
    /// To each panel, in order.
    pub mail: Vec<(String, News)>,
}

#[derive(Debug, Default)]
pub struct Wall {
    gap: Duration,
    /// Which panel's backlight surged last, and when.
    last: Option<(String, Time)>,
    /// Several only while there is no gap.
    holders: Vec<String>,
    /// From when the last turn was granted, and the first reminder since then.
    turn_from: Time,
    reminded: Option<Time>,
    queue: VecDeque<(String, u64)>,
    seats: BTreeMap<String, Seat>,
}

#[derive(Debug)]
struct Seat {
    card: Option<(String, Use)>,
    told: Option<(String, Use)>,
}

impl Wall {
    /// Any backlight may have surged just before the process that ran until `now` ended.
    pub fn after_restart(now: Time) -> Self {
        Self { last: Some((String::new(), now)), ..Self::default() }
    }

    /// It holds from the next turn on.
    pub fn set_gap(&mut self, gap: Duration) {
        self.gap = gap;
    }

    pub fn handle(&mut self, panel: &str, ask: Ask) -> Replies {
        match ask {
            Ask::Turn(number) if self.gap.is_zero() || self.holders.is_empty() => {
                Replies { at_once: Some(self.grant(panel, number)), mail: Vec::new() }
            }
            Ask::Turn(number) => {
                self.queue.push_back((panel.into(), number));
                Replies { at_once: Some(News::Queued), mail: Vec::new() }
            }
            Ask::Remind(now) => Replies { at_once: None, mail: self.remind(now) },
            Ask::GiveBack(surged) => Replies { at_once: None, mail: self.take_back(panel, surged) },
            Ask::Card(card) => Replies { at_once: None, mail: self.seat(panel, card) },
        }
    }

    fn grant(&mut self, panel: &str, number: u64) -> News {
        self.holders.push(panel.into());
        let others = self.last.as_ref().filter(|(other, _)| other != panel);
        (self.turn_from, self.reminded) = (others.map_or(Time::ZERO, |(_, at)| *at + self.gap), None);
        News::Turn(number, self.turn_from)
    }

    fn remind(&mut self, now: Time) -> Vec<(String, News)> {
        let since = self.turn_from.max(*self.reminded.get_or_insert(now));
        let hung = self.holders.first().cloned().filter(|_| now >= since + LONGEST_TURN);
        hung.map(|hung| self.take_back(&hung, Some(now))).unwrap_or_default()
    }

    fn take_back(&mut self, panel: &str, surged: Option<Time>) -> Vec<(String, News)> {
        self.holders.retain(|holder| holder != panel);
        self.queue.retain(|(waiting, _)| waiting != panel);
        if let Some(at) = surged.filter(|at| self.last.as_ref().is_none_or(|(_, last)| at >= last)) {
            self.last = Some((panel.into(), at));
        }
        let next = if self.holders.is_empty() { self.queue.pop_front() } else { None };
        Vec::from_iter(next.map(|(next, number)| (next.clone(), self.grant(&next, number))))
    }

    fn seat(&mut self, panel: &str, card: Option<(String, Use)>) -> Vec<(String, News)> {
        self.seats.entry(panel.into()).or_insert(Seat { card: None, told: None }).card = card;
        let using = self.seats.iter().filter_map(|(name, seat)| Some((name.clone(), seat.card.clone()?)));
        let takers: Vec<_> = using.filter(|(_, (_, using))| *using > Use::Shared).collect();
        let mut mail = Vec::new();
        for (name, seat) in &mut self.seats {
            let beside = takers
                .iter()
                .filter(|(other, (card, _))| other != name && seat.card.as_ref().is_some_and(|(own, _)| own == card));
            let neighbour =
                beside.max_by_key(|(_, (_, using))| *using).map(|(name, (_, using))| (name.clone(), *using));
            // Which of several takes the card for a moment is no news.
            let gist = |it: &Option<(String, Use)>| it.clone().map(|it| (it.1 == Use::Withheld).then_some(it.0));
            if gist(&neighbour) != gist(&seat.told) {
                seat.told = neighbour.clone();
                mail.push((name.clone(), News::Neighbour(neighbour)));
            }
        }
        self.seats.retain(|_, seat| seat.card.is_some());
        mail
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: fn(u64) -> Duration = Duration::from_millis;

    #[test]
    fn each_panel_gets_its_own_turn_and_a_late_surge_moves_the_next() {
        let mut wall = Wall::default();
        wall.set_gap(MS(100));
        let replies = ["a", "b", "c"].map(|panel| wall.handle(panel, Ask::Turn(7)).at_once.unwrap());
        assert_eq!(replies, [News::Turn(7, MS(0)), News::Queued, News::Queued]);
        assert_eq!(wall.handle("a", Ask::GiveBack(Some(MS(0)))).mail, [("b".into(), News::Turn(7, MS(100)))]);
        assert_eq!(wall.handle("b", Ask::GiveBack(Some(MS(105)))).mail, [("c".into(), News::Turn(7, MS(205)))]);
        assert_eq!(wall.handle("c", Ask::GiveBack(None)).mail, []);
        assert_eq!(wall.handle("b", Ask::Turn(8)).at_once, Some(News::Turn(8, MS(0))), "its own surge is no bar");
    }

    #[test]
    fn a_panel_that_hangs_loses_its_turn() {
        let mut wall = Wall::default();
        wall.set_gap(MS(100));
        ["a", "b"].into_iter().for_each(|panel| drop(wall.handle(panel, Ask::Turn(1))));
        let mail = [1000, 20_999, 21_000].map(|now| wall.handle("b", Ask::Remind(MS(now))).mail);
        assert_eq!(mail, [vec![], vec![], vec![("b".into(), News::Turn(1, MS(21_100)))]]);
    }

    #[test]
    fn only_panels_on_the_same_card_hear_that_it_is_taken() {
        let mut wall = Wall::default();
        let mut sit = |panel, card: &str, using| wall.handle(panel, Ask::Card(Some((card.into(), using)))).mail;
        sit("a", "card0", Use::Shared);
        sit("far", "card1", Use::Shared);
        assert_eq!(sit("b", "card0", Use::Taken), [("a".into(), News::Neighbour(Some(("b".into(), Use::Taken))))]);
        assert_eq!(wall.handle("b", Ask::Card(None)).mail, [("a".into(), News::Neighbour(None))]);
    }
}
