//! The ways in which the board falls short. Each is told once, however often its device is opened.

use std::collections::BTreeSet;

use super::devices::describe;
use crate::control::log::Kind;
use crate::control::pass::Pass;
use crate::format::Problem;

#[derive(Default)]
pub struct Limits(BTreeSet<String>);

impl Limits {
    pub fn tell(&mut self, limit: &Problem, pass: &mut Pass) {
        if self.0.insert(limit.message.clone()) {
            pass.out.say(Kind::BOARD_LIMIT, &describe(limit, pass.setup));
        }
    }
}
