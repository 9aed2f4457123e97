//! Being a card's master, on behalf of all the panels on it.
//!
//! Master is taken by opening the card and given up by closing it. That needs no privilege on any kernel, works as
//! well in a restarted process, and leaves no master behind after a crash.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};

use drm::control::{connector, crtc};

use super::node::Node;
use crate::board::linux::watcher::Bell;
use crate::board::{Claim, lock};

/// The cards that have a panel.
#[derive(Default)]
pub struct Cards(Mutex<HashMap<PathBuf, Weak<Card>>>);

impl Cards {
    pub fn get(&self, path: &Path) -> Arc<Card> {
        let mut cards = lock(&self.0);
        cards.get(path).and_then(Weak::upgrade).unwrap_or_else(|| {
            let card = Arc::new(Card { path: path.into(), state: Mutex::default() });
            cards.insert(path.into(), Arc::downgrade(&card));
            card
        })
    }
}

pub struct Card {
    path: PathBuf,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    master: Option<Arc<Node>>,
    seats: HashMap<connector::Handle, Seat>,
}

/// One panel's place on the card.
struct Seat {
    panel: String,
    claim: Claim,
    /// The CRTC that the panel is about to start, which no other may choose.
    crtc: Option<crtc::Handle>,
    /// Rung when master comes or goes.
    bell: Arc<Bell>,
}

fn master_is_wanted(claims: &[Claim]) -> bool {
    claims.contains(&Claim::Need) || (!claims.is_empty() && !claims.contains(&Claim::Yield))
}

impl Card {
    /// Runs `visit` with a descriptor that is master if master can be had, and with no panel's claim changing.
    pub fn visit<T>(&self, visit: impl FnOnce(&Node) -> io::Result<T>) -> io::Result<T> {
        match &lock(&self.state).master {
            Some(master) => visit(master),
            None => visit(&Node::open(&self.path)?),
        }
    }

    /// The error names the panel that has the connector.
    pub fn join(&self, connector: connector::Handle, panel: &str, bell: Arc<Bell>) -> Result<(), String> {
        let mut state = lock(&self.state);
        if let Some(seat) = state.seats.get(&connector) {
            return Err(seat.panel.clone());
        }
        state.seats.insert(connector, Seat { panel: panel.into(), claim: Claim::Yield, crtc: None, bell });
        Ok(())
    }

    pub fn leave(&self, connector: connector::Handle) {
        let mut state = lock(&self.state);
        state.seats.remove(&connector);
        // The other panels meet the same error at their next claim.
        let _ = self.follow_claims(&mut state);
    }

    /// Only a panel that needs master is handed it. Any other holder would keep the card from a player that has been
    /// told that it is free.
    pub fn claim(&self, connector: connector::Handle, claim: Claim) -> io::Result<Option<Arc<Node>>> {
        let mut state = lock(&self.state);
        if let Some(seat) = state.seats.get_mut(&connector) {
            seat.claim = claim;
            seat.crtc = seat.crtc.filter(|_| claim == Claim::Need);
        }
        self.follow_claims(&mut state)?;
        Ok(state.master.as_ref().filter(|_| claim == Claim::Need).cloned())
    }

    /// Tries again for master if it is wanted, and says whether it is ours.
    pub fn settle(&self) -> io::Result<bool> {
        let mut state = lock(&self.state);
        self.follow_claims(&mut state)?;
        Ok(state.master.is_some())
    }

    /// Takes or gives up master as the claims ask.
    fn follow_claims(&self, state: &mut State) -> io::Result<()> {
        let had = state.master.is_some();
        if !master_is_wanted(&state.seats.values().map(|seat| seat.claim).collect::<Vec<_>>()) {
            state.master = None;
        } else if !had {
            state.master = Some(Node::open(&self.path)?).filter(Node::is_master).map(Arc::new);
        }
        if state.master.is_some() != had {
            state.seats.values().for_each(|seat| seat.bell.ring());
        }
        Ok(())
    }

    /// Reserves the first of these CRTCs that no other panel has chosen and that passes the test. They may differ in
    /// what they can do. The error is the first one's.
    pub fn choose<T>(
        &self,
        connector: connector::Handle,
        mut crtcs: Vec<crtc::Handle>,
        mut test: impl FnMut(crtc::Handle) -> io::Result<T>,
    ) -> io::Result<T> {
        let mut refusal = None;
        while let Some(crtc) = self.reserve(connector, &crtcs) {
            match test(crtc) {
                Ok(passed) => return Ok(passed),
                Err(error) => refusal.get_or_insert(error),
            };
            crtcs.retain(|other| *other != crtc);
        }
        Err(refusal.unwrap_or_else(|| io::Error::other("no CRTC is free")))
    }

    fn reserve(&self, connector: connector::Handle, crtcs: &[crtc::Handle]) -> Option<crtc::Handle> {
        let seats = &mut lock(&self.state).seats;
        let is_free = |crtc: &_| seats.iter().all(|(other, seat)| *other == connector || seat.crtc != Some(*crtc));
        let crtc = crtcs.iter().copied().find(is_free);
        seats.get_mut(&connector)?.crtc = crtc;
        crtc
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dark_panel_keeps_no_player_from_its_lit_neighbour() {
        assert!(master_is_wanted(&[Claim::Guard, Claim::Guard]));
        assert!(!master_is_wanted(&[Claim::Guard, Claim::Yield]));
        assert!(master_is_wanted(&[Claim::Need, Claim::Yield]));
        assert!(!master_is_wanted(&[]));
    }

    #[test]
    fn two_panels_that_start_together_get_a_crtc_each() {
        let card = Cards::default().get(Path::new("card"));
        let [left, right] = [1, 2].map(|id| drm::control::from_u32(id).unwrap());
        let crtcs = [3, 4].map(|id| drm::control::from_u32(id).unwrap());
        card.join(left, "left", Bell::new().unwrap()).unwrap();
        card.join(right, "right", Bell::new().unwrap()).unwrap();
        assert_eq!(card.reserve(left, &crtcs), Some(crtcs[0]));
        assert_eq!(card.reserve(right, &crtcs), Some(crtcs[1]));
        assert_eq!(card.reserve(left, &crtcs), Some(crtcs[0]));
        assert_eq!(card.reserve(right, &crtcs[..1]), None);
    }

    #[test]
    fn a_crtc_that_refuses_the_mode_is_left_to_a_panel_that_it_suits() {
        let card = Cards::default().get(Path::new("card"));
        let [large, small] = [1, 2].map(|id| drm::control::from_u32(id).unwrap());
        let crtcs @ [little, big] = [3, 4].map(|id| drm::control::from_u32(id).unwrap());
        card.join(large, "large", Bell::new().unwrap()).unwrap();
        card.join(small, "small", Bell::new().unwrap()).unwrap();
        let only_big = |crtc| if crtc == big { Ok(crtc) } else { Err(io::Error::other("too wide")) };
        assert_eq!(card.choose(large, crtcs.into(), only_big).unwrap(), big);
        assert_eq!(card.choose(small, crtcs.into(), only_big).unwrap_err().to_string(), "too wide");
        assert_eq!(card.choose(small, crtcs.into(), Ok).unwrap(), little);
    }
}
