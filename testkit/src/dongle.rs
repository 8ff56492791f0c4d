//! An rtl_tcp server on loopback, whose band depends on the tuning.
//!
//! Like the real one it streams from the moment of connection, sends whole USB transfers at the pace of the
//! air, acknowledges nothing and marks no loss.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use campon::phy::source::{Datatype, Source};
use campon::phy::synth::{Scene, Transmitter};

/// A scene makes this many samples at a time.
const PIECE: usize = 1 << 14;
const TRANSFER: usize = 131_072;
const NOISE_DBFS: f32 = -34.0;
/// The gain at which the noise has that level.
const NOMINAL_GAIN_DB: f32 = 35.0;
const R820T: u8 = 5;

#[derive(Clone)]
pub struct Dongle {
    pub cells: Vec<Transmitter>,
    /// By librtlsdr's number for it.
    pub tuner: u8,
    /// The crystal error by time.
    pub ppm: fn(f64) -> f64,
    /// How long the old frequency is still served after a retune.
    pub stale_seconds: f64,
    /// How much later still a retune shows than a change of gain.
    pub late_seconds: f64,
    /// Samples that are sent together.
    pub transfer: usize,
    /// How far down the filter lets through what lies one sample rate away.
    pub alias_db: Option<f32>,
    /// A transfer is lost this often.
    pub loss_period: f64,
    pub hang_up_at: f64,
    pub stall_at: f64,
}

impl Default for Dongle {
    fn default() -> Self {
        let never = f64::INFINITY;
        Self {
            cells: Vec::new(),
            tuner: R820T,
            ppm: |_| 40.0,
            stale_seconds: 0.05,
            late_seconds: 0.0,
            transfer: TRANSFER,
            alias_db: None,
            loss_period: never,
            hang_up_at: never,
            stall_at: never,
        }
    }
}

/// What a client has done.
#[derive(Clone, Default)]
pub struct Log {
    pub connections: usize,
    pub commands: Vec<(u8, u32)>,
    pub air_seconds: f64,
}

pub struct Server {
    pub port: u16,
    log: Arc<Mutex<Log>>,
}

impl Server {
    pub fn device(&self) -> String {
        format!("rtl_tcp://127.0.0.1:{}", self.port)
    }

    pub fn log(&self) -> Log {
        self.log.lock().unwrap().clone()
    }
}

impl Dongle {
    pub fn serve(self) -> Server {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Server { port: listener.local_addr().unwrap().port(), log: Arc::default() };
        let log = server.log.clone();
        thread::spawn(move || {
            for socket in listener.incoming().flatten() {
                log.lock().unwrap().connections += 1;
                let _ = self.stream(&socket, &log);
                let _ = socket.shutdown(std::net::Shutdown::Both);
            }
        });
        server
    }

    /// The band itself, then its aliases, each with its distance from the tuning.
    fn scenes(&self, rate: f64, hz: f64) -> Vec<(f64, Scene)> {
        let aliases = self.alias_db.into_iter().flat_map(|db| [(-rate, db), (rate, db)]);
        let scene = |(offset, db): (f64, f32)| {
            let mut scene = Scene::new(rate, hz + offset)
                .datatype(Datatype::CF32)
                .noise_dbfs(NOISE_DBFS + db)
                .ppm_by_time(self.ppm);
            self.cells.iter().for_each(|cell| scene.add(cell.clone()));
            (offset, scene)
        };
        [(0.0, 0.0)].into_iter().chain(aliases).map(scene).collect()
    }

    fn stream(&self, mut socket: &TcpStream, log: &Arc<Mutex<Log>>) -> io::Result<()> {
        socket.set_nodelay(true)?;
        socket.write_all(&[b'R', b'T', b'L', b'0', 0, 0, 0, self.tuner, 0, 0, 0, 29])?;
        let commands = receive_commands(socket.try_clone()?, log.clone());
        let (mut rate, mut hz, mut gain) = (2.048e6, 100e6, 1.0);
        let (mut scenes, mut pending) = (self.scenes(rate, hz), VecDeque::new());
        let mut retunes = VecDeque::new();
        let (started, mut now, mut next_loss, mut to_lose) = (Instant::now(), 0.0, self.loss_period, 0);
        let (mut transfer, mut bytes) = (Vec::new(), vec![0; 8 * PIECE]);
        while now < self.hang_up_at {
            thread::sleep(Duration::from_secs_f64(now).saturating_sub(started.elapsed()));
            pending.extend(commands.try_iter().map(|command| (now + self.stale_seconds, command)));
            while let Some(&(_, (code, value))) = pending.front().filter(|command| command.0 <= now) {
                match code {
                    1 => retunes.push_back((now + self.late_seconds, f64::from(value))),
                    2 => (rate, scenes) = (f64::from(value), self.scenes(f64::from(value), hz)),
                    4 => gain = 10f32.powf((value as i32 as f32 / 10.0 - NOMINAL_GAIN_DB) / 20.0),
                    _ => {}
                }
                pending.pop_front();
            }
            while let Some(&(_, next_hz)) = retunes.front().filter(|retune| retune.0 <= now) {
                hz = next_hz;
                retunes.pop_front();
            }
            let mut values = vec![0.0; 2 * PIECE];
            for (offset, scene) in &mut scenes {
                scene.tune(hz + *offset);
                scene.read(&mut bytes).map_err(io::Error::other)?;
                values
                    .iter_mut()
                    .zip(bytes.as_chunks().0)
                    .for_each(|(sum, &value)| *sum += f32::from_le_bytes(value));
            }
            now += PIECE as f64 / rate;
            log.lock().unwrap().air_seconds = now;
            if now >= next_loss {
                (next_loss, to_lose) = (next_loss + self.loss_period, TRANSFER / PIECE);
            }
            if to_lose > 0 {
                to_lose -= 1;
            } else if now < self.stall_at {
                // The half step rounds; the two more are the DC spike.
                transfer.extend(values.iter().map(|value| (value * gain * 127.5 + 130.0) as u8));
            }
            if transfer.len() >= 2 * self.transfer {
                socket.write_all(&std::mem::take(&mut transfer))?;
            }
        }
        Ok(())
    }
}

fn receive_commands(mut socket: TcpStream, log: Arc<Mutex<Log>>) -> mpsc::Receiver<(u8, u32)> {
    let (sender, commands) = mpsc::channel();
    thread::spawn(move || {
        let mut bytes = [0; 5];
        while socket.read_exact(&mut bytes).is_ok() {
            let [code, value @ ..] = bytes;
            let command = (code, u32::from_be_bytes(value));
            log.lock().unwrap().commands.push(command);
            let _ = sender.send(command);
        }
    });
    commands
}
