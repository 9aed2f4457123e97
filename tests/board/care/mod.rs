//! Heat, light, the clock and video walls on real drivers, judged from the kernel's trace.

mod buttons;
mod clock;
mod sensors;
mod steady;
mod systemd;
mod wall;
