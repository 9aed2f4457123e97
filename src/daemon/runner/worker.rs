//! A thread for one device's slow calls. It holds the device, and closes it as it ends. Nobody waits for that.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::thread::JoinHandle;

use crate::board::{Board, Canvas, Dimmer, Events, Registers, Screen, promptly};
use crate::config::{I2cBus, Panel};
use crate::control::{Call, Device, Failed, Failure, Outcome, Setup, Unopened};
use crate::daemon::mailbox::{Mailbox, spawn};
use crate::picture::Raster;
use crate::profile::Own;

type Job = Box<dyn FnOnce(&mut Held) + Send>;

pub struct Worker {
    /// `None` ends the thread.
    jobs: Arc<Mailbox<Option<Job>>>,
    thread: JoinHandle<()>,
}

#[derive(Default)]
pub enum Held {
    #[default]
    Nothing,
    Dimmer(Box<dyn Dimmer>),
    Screen {
        screen: Box<dyn Screen>,
        lanes: usize,
    },
    Registers(Box<dyn Registers>),
    Chips(Chips),
}

impl Worker {
    pub fn start(device: Device) -> Self {
        let jobs = Arc::<Mailbox<Option<Job>>>::default();
        let name = match device {
            Device::Lines => "gpio",
            Device::Dimmer => "dimmer",
            Device::Screen => "screen",
            Device::Chips | Device::I2c => "i2c",
            Device::Thermometer | Device::Photometer => "sensor",
            Device::Disk => "disk",
        };
        let own_jobs = jobs.clone();
        let thread = spawn(name, move || {
            let mut held = Held::Nothing;
            while let Some(job) = own_jobs.receive(None).flatten() {
                job(&mut held);
            }
        });
        Self { jobs, thread }
    }

    pub fn run(&self, job: impl FnOnce(&mut Held) + Send + 'static) {
        self.jobs.send(Some(Box::new(job)));
    }

    /// The thread ends after its last job, if that ever returns.
    pub fn dismiss(self) -> JoinHandle<()> {
        self.jobs.send(None);
        self.thread
    }
}

impl Held {
    pub fn open(
        &mut self,
        device: Device,
        setup: &Setup,
        board: &dyn Board,
        events: Events,
    ) -> Result<Outcome, Failure> {
        let panel = &setup.panel;
        *self = Self::Nothing;
        *self = match (device, &panel.dimming, panel.vcom.as_ref().zip(panel.profile.vcom.as_ref())) {
            (Device::Dimmer, Some(dimming), _) => Self::Dimmer(board.dimmer(panel, dimming)?),
            (Device::Screen, ..) => {
                Self::Screen { screen: board.screen(panel, events)?, lanes: panel.profile.timing.lanes as usize }
            }
            (Device::I2c, _, Some((wiring, chip))) => {
                Self::Registers(board.registers(panel, &wiring.bus, chip.address)?)
            }
            (Device::Chips, ..) => Self::Chips(chips(panel, board)?),
            _ => return Err(Failed(format!("{device:?} is not wired")).into()),
        };
        // A device that doesn't answer counts as closed, so it must be.
        self.call(&Call::Look(device), board).inspect_err(|_| *self = Self::Nothing)
    }

    pub fn call(&mut self, call: &Call, board: &dyn Board) -> Result<Outcome, Failure> {
        let done = |()| Outcome::Done;
        Ok(match (call, &mut *self) {
            (Call::Close(_), held) => {
                *held = Self::Nothing;
                Outcome::Done
            }
            (Call::Sense(device, setup), _) => Outcome::Reading(sense(*device, setup, board)?),

            (Call::Look(_), Self::Dimmer(dimmer)) => Outcome::Duty(dimmer.duty()?),
            (Call::Dim { duty, least }, Self::Dimmer(dimmer)) => dimmer.set(*duty, *least).map(done)?,

            (Call::Look(_), Self::Screen { screen, .. }) => {
                Outcome::Screen { signal: screen.signal()?, card: screen.card() }
            }
            (Call::Claim(claim), Self::Screen { screen, .. }) => {
                Outcome::Claimed(screen.claim(*claim)?, screen.signal()?)
            }
            (Call::StartSignal, Self::Screen { screen, .. }) => {
                let (signal, made) = promptly(|| screen.start())?;
                Outcome::Signal(signal, made)
            }
            (Call::StopSignal { prepare }, Self::Screen { screen, .. }) => {
                Outcome::Signal(screen.stop(*prepare)?, crate::board::monotonic())
            }
            (Call::Show(frame), Self::Screen { screen, lanes }) => {
                let lanes = *lanes;
                let draw = frame.map(|frame| {
                    move |Canvas { bytes, width, height, pitch }: Canvas<'_>| {
                        frame.paint(bytes, Raster { width, height, pitch, lanes });
                    }
                });
                screen.show(draw.as_ref().map(|draw| draw as &dyn Fn(Canvas<'_>))).map(done)?
            }

            (Call::WriteChip(own, [index, byte]), Self::Chips(chips)) => {
                let (chip, title) = chips.get_mut(own).ok_or_else(|| Failed(format!("{own:?} is not wired")))?;
                let failed = |cause| {
                    Failed(format!("can't write register {index:#04x} of {title}: {}", Failure::Transfer(cause)))
                };
                chip.write(*index, *byte).map(done).map_err(failed)?
            }

            (Call::Look(_), Self::Registers(_) | Self::Chips(_)) => Outcome::Done,
            (Call::ReadRegister(index), Self::Registers(registers)) => Outcome::Byte(registers.read(*index)?),
            (Call::WriteRegister(index, byte), Self::Registers(registers)) => {
                registers.write(*index, *byte).map(done)?
            }

            _ => return Err(Failed(format!("{:?} is not open", call.device())).into()),
        })
    }
}

/// Each signal's chip, and what to call it.
type Chips = BTreeMap<Own, (Box<dyn Registers>, String)>;

fn chips(panel: &Panel, board: &dyn Board) -> Result<Chips, Unopened> {
    let open = |(own, bus): (&Own, &I2cBus)| {
        let address = panel.profile.writes[own].address;
        let title = format!("{} (address {address:#04x} on the I2C bus {:?})", own.name(), bus.name);
        Ok((*own, (board.registers(panel, bus, address)?, title)))
    };
    panel.i2c.iter().map(open).collect()
}

fn sense(device: Device, setup: &Setup, board: &dyn Board) -> Result<f64, Failed> {
    let panel = &setup.panel;
    match (device, &panel.care.heat, &panel.care.light) {
        (Device::Thermometer, Some(heat), _) => board.temperature(panel, &heat.sensor.name),
        (Device::Photometer, _, Some(light)) => board.illuminance(panel, &light.sensor.name),
        _ => Err(Failed(format!("{device:?} is not configured"))),
    }
}
