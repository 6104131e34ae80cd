//! A UDP proxy that drops, repeats and reorders. It shares no code with the product.

use std::net::UdpSocket;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

/// How many datagrams suffered each fault.
#[derive(Debug, Default)]
pub struct Harm {
    pub dropped: usize,
    pub repeated: usize,
    pub overtaken: usize,
}

/// Stands in front of one address.
pub struct Proxy {
    pub address: String,
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<Harm>>,
}

impl Proxy {
    /// Drops 20%, repeats 10%, and holds 20% back until the next has passed.
    pub fn to(target: &str, seed: u64) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(Duration::from_millis(30))).unwrap();
        let address = socket.local_addr().unwrap().to_string();
        let (stop, target) = (Arc::new(AtomicBool::new(false)), target.to_owned());
        let stopped = Arc::clone(&stop);
        let thread = std::thread::spawn(move || relay(&socket, &target, seed, &stopped));
        Self { address, stop, thread: Some(thread) }
    }

    pub fn end(mut self) -> Harm {
        self.stop.store(true, Ordering::Relaxed);
        self.thread.take().unwrap().join().unwrap()
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
    }
}

fn relay(socket: &UdpSocket, target: &str, seed: u64, stop: &AtomicBool) -> Harm {
    let (mut rng, mut harm) = (fastrand::Rng::with_seed(seed), Harm::default());
    let (mut buffer, mut held) = (vec![0; 1 << 16], Vec::<Vec<u8>>::new());
    let forward = |datagram: &[u8]| _ = socket.send_to(datagram, target);
    while !stop.load(Ordering::Relaxed) {
        if let Ok(length) = socket.recv(&mut buffer) {
            let datagram = &buffer[..length];
            if rng.f64() < 0.2 {
                harm.dropped += 1;
                continue;
            }
            if rng.f64() < 0.1 {
                harm.repeated += 1;
                forward(datagram);
            }
            if rng.f64() < 0.2 {
                held.push(datagram.to_vec());
                continue;
            }
            forward(datagram);
            harm.overtaken += held.len();
        }
        held.drain(..).rev().for_each(|datagram| forward(&datagram));
    }
    harm
}
