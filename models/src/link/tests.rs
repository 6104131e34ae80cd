//! What the model leaves out: the timer, batches of calls, real sizes and hostile input.

use std::collections::BTreeMap;
use std::time::Duration;

use super::pacing::{FIRST_TIMEOUT, MAX_TIMEOUT, MIN_TIMEOUT};
use super::{Arrival, Body, Config, Datagram, Endpoint, Segment};

type End = Endpoint<u32>;

const START: Duration = Duration::ZERO;

fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

fn sent(end: &mut End, now: Duration) -> Vec<Datagram<u32>> {
    std::iter::from_fn(|| Some(end.transmit(now)?.map(|&payload| payload))).collect()
}

fn payloads(datagrams: &[Datagram<u32>]) -> Vec<u32> {
    let mut found = Vec::new();
    datagrams.iter().for_each(|datagram| _ = datagram.map(|payload| found.push(payload)));
    found
}

fn taken(end: &mut End) -> Vec<u32> {
    std::iter::from_fn(|| end.recv()).collect()
}

fn carry(from: &mut End, to: &mut End, now: Duration) -> Vec<Arrival> {
    sent(from, now).into_iter().map(|datagram| to.handle(datagram, now)).collect()
}

/// Carries datagrams both ways until there are none, and gives what they meant to `a`.
fn settle(a: &mut End, b: &mut End, now: Duration) -> Vec<Arrival> {
    let mut arrivals = Vec::new();
    for _ in 0..10 {
        let (there, back) = (carry(a, b, now), carry(b, a, now));
        if there.is_empty() && back.is_empty() {
            return arrivals;
        }
        arrivals.extend(back);
    }
    panic!("the two ends never stop");
}

fn met(config: Config) -> (End, End) {
    let (mut a, mut b) = (End::new(7, config), End::new(3, config));
    a.connect();
    settle(&mut a, &mut b, START);
    (a, b)
}

struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) % bound
    }
}

/// Two ends, and a network that drops 20%, repeats 10% and delays each datagram by 0.1 to 1 ms.
struct Rough {
    ends: [End; 2],
    now: Duration,
    dice: Dice,
    /// By time of arrival and order of sending.
    flying: BTreeMap<(Duration, u64), (usize, Datagram<u32>)>,
    count: u64,
}

impl Rough {
    fn new(config: Config, seed: u64) -> Self {
        let ends = [End::new(7, config), End::new(3, config)];
        Self { ends, now: START, dice: Dice(seed), flying: BTreeMap::new(), count: 0 }
    }

    /// Lets 0.1 ms pass, so that arrivals come in batches.
    fn tick(&mut self) {
        for from in 0..2 {
            for datagram in sent(&mut self.ends[from], self.now) {
                let copies = [0, 0, 2].get(self.dice.below(10) as usize).copied().unwrap_or(1);
                for _ in 0..copies {
                    let due = self.now + Duration::from_micros(100 + self.dice.below(900));
                    self.count += 1;
                    self.flying.insert((due, self.count), (1 - from, datagram));
                }
            }
        }
        self.now += Duration::from_micros(100);
        while let Some(first) = self.flying.first_entry().filter(|it| it.key().0 <= self.now) {
            let (to, datagram) = first.remove();
            self.ends[to].handle(datagram, self.now);
        }
    }
}

#[test]
fn long_streams_cross_a_rough_network_once_and_in_order() {
    const COUNT: u32 = 3000;
    let sizes =
        [Config::default(), Config::new(1, 1, 16).unwrap(), Config::new(64, 64, 999).unwrap()];
    for (seed, config) in sizes.into_iter().enumerate() {
        let mut net = Rough::new(config, seed as u64);
        let (mut next, mut got) = ([0; 2], [Vec::new(), Vec::new()]);
        while got.iter().any(|got| got.len() < COUNT as usize) {
            assert!(net.now < Duration::from_secs(60), "{config:?} stalls");
            for (side, end) in net.ends.iter_mut().enumerate() {
                while next[side] < COUNT && end.send(next[side]).is_ok() {
                    next[side] += 1;
                }
                // A slow reader, so that the window shuts.
                if net.dice.below(20) == 0 {
                    got[side].extend(taken(end));
                }
            }
            net.tick();
        }
        assert!(got.iter().all(|got| got.iter().copied().eq(0..COUNT)), "{config:?}");
    }
}

#[test]
fn lone_payloads_are_brisk_at_one_loss_in_five() {
    let mut net = Rough::new(Config::default(), 1);
    let mut waits = Vec::new();
    for number in 0..5000 {
        let asked = net.now;
        net.ends[0].send(number).unwrap();
        while net.ends[1].recv().is_none() {
            net.tick();
        }
        waits.push(net.now - asked);
        while net.ends[0].queued() > 0 {
            net.tick();
        }
    }
    waits.sort();
    let [median, most, worst] = [2500, 4950, 4999].map(|rank| waits[rank]);
    println!("simulated waits: median {median:?}, 99% {most:?}, worst {worst:?}");
    assert!(most < ms(100) && worst < ms(500));
}

#[test]
fn an_idle_link_has_no_timer_and_sends_nothing() {
    assert_eq!(End::new(1, Config::default()).deadline(), None);
    let (mut a, mut b) = met(Config::default());
    a.send(1).unwrap();
    settle(&mut a, &mut b, START);
    for end in [&mut a, &mut b] {
        assert_eq!((sent(end, ms(60_000)), end.deadline()), (vec![], None));
    }
}

#[test]
fn a_reply_carries_the_acknowledgement() {
    let (mut a, mut b) = met(Config::default());
    a.send(1).unwrap();
    carry(&mut a, &mut b, START);
    b.send(2).unwrap();
    assert_eq!(carry(&mut b, &mut a, START), [Arrival::Accepted]);
    assert_eq!((a.queued(), a.recv()), (0, Some(2)));
}

#[test]
fn a_dead_peer_costs_a_bounded_queue_and_one_datagram_a_second() {
    let (mut a, _) = met(Config::default());
    assert_eq!((0..).find_map(|number| a.send(number).err()), Some(1024));
    assert_eq!(sent(&mut a, START).len(), 64);
    let mut now = START;
    for _ in 0..20 {
        now = a.deadline().unwrap();
        sent(&mut a, now);
    }
    assert_eq!(a.deadline(), Some(now + MAX_TIMEOUT));
    assert_eq!(payloads(&sent(&mut a, now + MAX_TIMEOUT)), [0]);
}

#[test]
fn payloads_wait_for_a_peer_that_starts_late() {
    let mut a = End::new(7, Config::default());
    (0..3).for_each(|number| a.send(number).unwrap());
    assert_eq!(payloads(&sent(&mut a, START)), [0; 0]);
    let mut b = End::new(3, Config::default());
    assert_eq!(settle(&mut a, &mut b, FIRST_TIMEOUT)[0], Arrival::Connected);
    assert_eq!(taken(&mut b), [0, 1, 2]);
}

#[test]
fn only_a_payload_sent_once_is_timed() {
    let (mut a, mut b) = met(Config::default());
    a.send(1).unwrap();
    sent(&mut a, START);
    settle(&mut a, &mut b, FIRST_TIMEOUT);
    assert_eq!((a.queued(), a.round_trip()), (0, None));

    a.send(2).unwrap();
    carry(&mut a, &mut b, ms(100));
    assert_eq!(a.deadline(), Some(ms(120)), "one loss leaves no back-off behind");
    carry(&mut b, &mut a, ms(101));
    assert_eq!(a.round_trip(), Some(ms(1)));

    a.send(3).unwrap();
    sent(&mut a, ms(200));
    assert_eq!(a.deadline(), Some(ms(201) + MIN_TIMEOUT));
}

#[test]
fn a_slow_path_is_learnt_and_then_sees_no_repeats() {
    let (mut a, mut b) = met(Config::default());
    let mut copies = Vec::new();
    for number in 0..30 {
        let begun = ms(300 * u64::from(number));
        a.send(number).unwrap();
        let each_ms = (0..300).map(|wait| carry(&mut a, &mut b, begun + ms(wait)).len());
        copies.push(each_ms.sum::<usize>());
        carry(&mut b, &mut a, begun + ms(300));
    }
    assert!(copies[0] > 1 && copies[16..] == [1; 14], "{copies:?}");
    assert_eq!(a.round_trip(), Some(ms(300)));
}

#[test]
fn an_overtaken_payload_is_sent_again_at_once_and_alone() {
    let (mut a, mut b) = met(Config::default());
    (0..4).for_each(|number| a.send(number).unwrap());
    let mut resent = Vec::new();
    for datagram in sent(&mut a, START).into_iter().skip(1) {
        b.handle(datagram, START);
        carry(&mut b, &mut a, START);
        resent.push(payloads(&sent(&mut a, START)));
    }
    assert_eq!(resent, [vec![], vec![], vec![0]]);
}

#[test]
fn without_retransmission_a_payload_is_sent_once() {
    let mut a = met(Config::default()).0.without_retransmission();
    a.send(1).unwrap();
    assert_eq!(payloads(&sent(&mut a, START)), [1]);
    assert_eq!(sent(&mut a, MAX_TIMEOUT), []);
}

#[test]
fn a_restart_is_reported_and_no_replay_undoes_it() {
    let config = Config::default();
    let (mut a, mut old) = (End::new(7, config), End::new(9, config));
    let mut recording = Vec::new();
    old.send(1).unwrap();
    for _ in 0..3 {
        for datagram in sent(&mut old, START) {
            recording.push(datagram);
            a.handle(datagram, START);
        }
        carry(&mut a, &mut old, START);
    }
    assert_eq!(taken(&mut a), [1]);

    a.send(50).unwrap();
    let mut new = End::new(2, config);
    assert!(settle(&mut a, &mut new, START).contains(&Arrival::Restarted { lost: 1 }));
    for datagram in recording {
        assert!(matches!(a.handle(datagram, START), Arrival::Stale | Arrival::Greeting));
        settle(&mut a, &mut new, START);
    }
    a.send(51).unwrap();
    settle(&mut a, &mut new, START);
    assert_eq!((a.peer(), taken(&mut a), taken(&mut new)), (Some(2), vec![], vec![51]));
}

#[test]
fn a_stored_endpoint_resumes_its_stream() {
    let (mut a, mut b) = met(Config::default());
    (0..100).for_each(|number| a.send(number).unwrap());
    sent(&mut a, ms(9000));
    let mut a: End = postcard::from_bytes(&postcard::to_stdvec(&a).unwrap()).unwrap();
    assert_eq!(sent(&mut a, START), []);
    settle(&mut a, &mut b, FIRST_TIMEOUT);
    let mut got = taken(&mut b);
    settle(&mut a, &mut b, FIRST_TIMEOUT);
    got.extend(taken(&mut b));
    assert!(got.into_iter().eq(0..100));
}

#[test]
fn no_field_of_a_segment_breaks_a_bound() {
    for config in [Config::default(), Config::new(3, 5, 8).unwrap()] {
        let (mut a, _) = met(config);
        let mut dice = Dice(5);
        for step in 0..20_000 {
            let mut number = || match dice.below(3) {
                0 => u64::MAX - dice.below(3),
                1 => dice.below(10),
                _ => dice.below(70 + step / 4),
            };
            let (ack, held, window, seq) = (number(), number(), number() as u8, number());
            let body = Body::Data { seq, payload: 0 };
            let segment = Segment { from: 3, to: 7, ack, held, window, body };
            a.handle(Datagram::Segment(segment), ms(step));
            while a.send(0).is_ok() {}
            assert!(sent(&mut a, ms(step)).len() <= config.window);
            assert!(step % 100 > 0 || taken(&mut a).len() <= config.window);
        }
    }
}

#[test]
fn sizes_that_cannot_work_are_refused_by_name() {
    let sizes =
        [(0, 1, 9, "window"), (65, 99, 999, "window"), (2, 1, 9, "queue"), (2, 3, 4, "modulus")];
    for (window, queue, modulus, name) in sizes {
        assert!(Config::new(window, queue, modulus).unwrap_err().starts_with(&format!("`{name}`")));
    }
}
