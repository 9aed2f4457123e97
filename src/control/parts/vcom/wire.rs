//! One task on the chip, from its first call to its last.

use super::protocol::{Operation, Protocol};
use crate::config::Role;
use crate::control::call::{Call, CallId, Device, Failure, Outcome, Transfer};
use crate::control::outbox::Caller;
use crate::control::parts::Ending;
use crate::control::pass::Pass;
use crate::control::refusal::{Error, Refusal};
use crate::sequence::Time;

pub struct Wire {
    protocol: Protocol,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Ready,
    Calling(CallId),
    Pausing { until: Time },
}

impl Wire {
    pub fn new(protocol: Protocol) -> Self {
        Self { protocol, state: State::Ready }
    }

    pub fn working(&self) -> Option<u8> {
        self.protocol.working()
    }

    pub fn awaits(&self, call: CallId) -> bool {
        self.state == State::Calling(call)
    }

    pub fn deadline(&self) -> Option<Time> {
        if let State::Pausing { until } = self.state { Some(until) } else { None }
    }

    /// Returns the task's result once it has ended. `stores` is the count of stores that are used.
    pub fn step(&mut self, stores: &mut u32, pass: &mut Pass) -> Option<Result<u8, Refusal>> {
        loop {
            let operation = match (self.state, self.protocol.next()) {
                (State::Calling(_), _) => return None,
                (_, Err(result)) => return Some(result),
                (_, Ok(operation)) => operation,
            };
            let outcome = match (operation, self.state) {
                (_, State::Pausing { until }) => pass.facts.has_reached(until).then_some(Ok(0))?,
                (Operation::Pause(time), _) => {
                    self.state = State::Pausing { until: pass.now() + time };
                    continue;
                }
                // Where WP is not wired, the board has tied it.
                (Operation::Wp(_), _) if !pass.setup.has_line(Role::Wp) => Ok(0),
                (Operation::Count, _) if *stores >= self.protocol.chip().stores => {
                    Err(spent(*stores, self.protocol.chip().stores))
                }
                (Operation::Count, _) => {
                    *stores += 1;
                    return self.call(Call::Flush, pass);
                }
                (Operation::Open, _) => return self.call(Call::Open(Device::I2c, pass.setup.clone()), pass),
                (Operation::Wp(high), _) => return self.call(Call::SetLine(Role::Wp, high), pass),
                (Operation::Write(index, byte), _) => return self.call(Call::WriteRegister(index, byte), pass),
                (Operation::Read(_), _) => return self.call(Call::ReadRegister(self.protocol.chip().register), pass),
            };
            self.state = State::Ready;
            self.protocol.done(outcome);
        }
    }

    fn call<T>(&mut self, call: Call, pass: &mut Pass) -> Option<T> {
        self.state = State::Calling(pass.out.call(Caller::Vcom, call));
        None
    }

    pub fn ended(&mut self, ending: &Ending, stores: &mut u32, pass: &Pass) {
        let bus = pass.config().vcom.as_ref().map_or("", |wiring| &wiring.bus.name);
        let place = format!("address {:#04x} on the I2C bus {bus:?}", self.protocol.chip().address);
        let outcome = match (self.protocol.next(), ending) {
            (_, Ok(Outcome::Byte(byte))) => Ok(*byte),
            (_, Ok(_)) => Ok(0),
            (Ok(Operation::Count), Err(cause)) => {
                // The count stands only if the store will be made.
                *stores = stores.saturating_sub(1);
                Err(Error::NotSaved
                    .because(format!("nothing was stored, as it can't be counted in the saved state: {cause}")))
            }
            (Ok(Operation::Wp(_)), Err(cause)) => Err(Error::Fault.because(format!("WP failed: {cause}"))),
            (_, Err(cause @ Failure::Unopened(_))) => Err(Error::NoBus.because(cause.to_string())),
            (_, Err(cause @ Failure::Hung(..))) => Err(Error::Transfer.because(cause.to_string())),
            (_, Err(Failure::Transfer(Transfer::NoChip))) => {
                Err(Error::NoChip.because(format!("no chip answers at {place}")))
            }
            (_, Err(cause)) => Err(Error::Transfer.because(format!("a transfer to {place} was refused: {cause}"))),
        };
        self.state = State::Ready;
        self.protocol.done(outcome);
    }
}

pub fn spent(stores: u32, budget: u32) -> Refusal {
    Error::BudgetSpent
        .because(format!("{stores} of {budget} stores are used; keep the value with `vcom set VALUE --keep`"))
}
