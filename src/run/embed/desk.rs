//! The two bounded queues between a program and its node's thread.
//!
//! The node takes and gives whole batches under one lock, and either side wakes the other only if
//! that one sleeps. So a busy node makes no system call for a request or an outcome.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::Error;
use crate::run::bell::Bell;

const CAPACITY: usize = 1024;

pub(super) struct Desk<R, O> {
    queues: Mutex<Queues<R, O>>,
    has_room: Condvar,
    has_outcome: Condvar,
    pub bell: Arc<Bell>,
}

struct Queues<R, O> {
    requests: VecDeque<R>,
    outcomes: VecDeque<O>,
    /// What the node has gone to sleep on, besides its socket.
    awaited: Option<Awaited>,
    /// How many threads wait for an outcome.
    receivers: usize,
    closed: bool,
    failure: Option<Error>,
}

#[derive(Clone, Copy, PartialEq)]
enum Awaited {
    Request,
    RoomForOutcomes,
}

/// What a node does after it has handed in its outcomes.
pub(super) enum Next {
    Work,
    Sleep,
    /// Handle nothing, until the program has taken some outcomes.
    Hold,
    Stop,
}

impl<R, O> Desk<R, O> {
    pub fn new(bell: Arc<Bell>) -> Self {
        let queues = Mutex::new(Queues {
            requests: VecDeque::new(),
            outcomes: VecDeque::new(),
            awaited: None,
            receivers: 0,
            closed: false,
            failure: None,
        });
        Self { queues, has_room: Condvar::new(), has_outcome: Condvar::new(), bell }
    }

    pub fn submit(&self, request: R, may_wait: bool) -> Result<bool, Error> {
        let mut queues = self.lock();
        loop {
            if let Some(failure) = &queues.failure {
                return Err(failure.clone());
            } else if queues.requests.len() < CAPACITY {
                queues.requests.push_back(request);
                self.wake(queues, Awaited::Request);
                return Ok(true);
            } else if !may_wait {
                return Ok(false);
            }
            queues = self.has_room.wait(queues).unwrap_or_else(PoisonError::into_inner);
        }
    }

    pub fn receive(&self, deadline: Option<Instant>) -> Result<Option<O>, Error> {
        let mut queues = self.lock();
        loop {
            if let Some(outcome) = queues.outcomes.pop_front() {
                if queues.outcomes.len() <= CAPACITY / 2 {
                    self.wake(queues, Awaited::RoomForOutcomes);
                }
                return Ok(Some(outcome));
            } else if let Some(failure) = &queues.failure {
                return Err(failure.clone());
            }
            let patience = deadline.map(|end| end.saturating_duration_since(Instant::now()));
            if patience.is_some_and(|patience| patience.is_zero()) {
                return Ok(None);
            }
            queues.receivers += 1;
            queues = match patience {
                Some(patience) => {
                    let woken = self.has_outcome.wait_timeout(queues, patience);
                    woken.unwrap_or_else(PoisonError::into_inner).0
                }
                None => self.has_outcome.wait(queues).unwrap_or_else(PoisonError::into_inner),
            };
            queues.receivers -= 1;
        }
    }

    pub fn close(&self) {
        self.lock().closed = true;
        self.bell.ring();
    }

    pub fn failure(&self) -> Option<Error> {
        self.lock().failure.clone()
    }

    /// For the node: moves the queued requests to `backlog`, if that is empty.
    pub fn refill(&self, backlog: &mut VecDeque<R>) {
        let mut queues = self.lock();
        queues.awaited = None;
        if backlog.is_empty() {
            std::mem::swap(backlog, &mut queues.requests);
            drop(queues);
            if backlog.len() == CAPACITY {
                self.has_room.notify_all();
            }
        }
    }

    /// For the node: hands in `outcomes`. It is `hungry` if it could take a request.
    pub fn publish(&self, outcomes: &mut Vec<O>, hungry: bool) -> Next {
        let mut queues = self.lock();
        let is_awaited = queues.receivers > 0 && !outcomes.is_empty();
        queues.outcomes.extend(outcomes.drain(..));
        let next;
        (next, queues.awaited) = if queues.closed {
            (Next::Stop, None)
        } else if queues.outcomes.len() >= CAPACITY {
            (Next::Hold, Some(Awaited::RoomForOutcomes))
        } else if hungry && !queues.requests.is_empty() {
            (Next::Work, None)
        } else {
            (Next::Sleep, hungry.then_some(Awaited::Request))
        };
        drop(queues);
        if is_awaited {
            self.has_outcome.notify_all();
        }
        next
    }

    /// For the node: tells every caller, now and later, why it has ended.
    pub fn fail(&self, failure: Error) {
        self.lock().failure = Some(failure);
        self.has_room.notify_all();
        self.has_outcome.notify_all();
    }

    fn wake(&self, mut queues: MutexGuard<Queues<R, O>>, reason: Awaited) {
        if queues.awaited.take_if(|awaited| *awaited == reason).is_some() {
            drop(queues);
            self.bell.ring();
        }
    }

    fn lock(&self) -> MutexGuard<'_, Queues<R, O>> {
        self.queues.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
