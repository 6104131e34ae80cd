//! An embedded node's thread.

use std::any::Any;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::os::fd::AsFd;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Instant;

use comity_models::{Portable, Service};
use serde::Serialize;

use super::Error;
use super::desk::{Desk, Next};
use crate::run::RunError;
use crate::run::bell::Bell;
use crate::run::host::{Duties, Host, LINGER};
use crate::run::member::{Lookups, Member, Sockets};
use crate::run::node::Blueprint;

type DeskOf<S> = Desk<<S as Service>::Request, <S as Service>::Outcome>;

/// Whatever is wrong with the port or the store fails here, before there is a thread.
pub(super) fn spawn<S>(
    member: &Member,
    service: S,
    log: bool,
) -> Result<(Arc<DeskOf<S>>, JoinHandle<()>), RunError>
where
    S: Service<Request: Send + Serialize, Outcome: Send> + Portable,
{
    let desk = Arc::new(Desk::new(Arc::new(Bell::new()?)));
    let (transport, lookups) = member.connect(&desk.bell)?;
    let (store, boot) = member.recall()?;
    let (id, shared) = (member.me.into(), Arc::clone(&desk));
    let subscriber = tracing::dispatcher::get_default(Clone::clone);
    let body = move || {
        let _subscriber = tracing::dispatcher::set_default(&subscriber);
        let result = catch_unwind(AssertUnwindSafe(|| {
            let outcomes = RefCell::new(Vec::new());
            let harvest = |state: &mut _| outcomes.borrow_mut().extend(S::take_outcomes(state));
            let duties = Duties { log, store, harvest: Some(Box::new(harvest)) };
            let seed = fastrand::u64(..);
            let blueprint = Blueprint { actor: &service, id, watched: None, seed };
            serve(Host::with(blueprint, boot, transport, duties)?, &shared, &outcomes, &lookups)
        }));
        match result {
            Ok(Ok(())) => {}
            Ok(Err(error)) => shared.fail(Error::of(error)),
            Err(panic) => shared.fail(Error(format!("the node panicked: {}", text_of(&*panic)))),
        }
    };
    let thread = std::thread::Builder::new().name(format!("comity {}", member.name())).spawn(body);
    Ok((desk, thread.map_err(RunError::io("start a thread"))?))
}

fn serve<S: Service<Request: Serialize> + Portable>(
    mut host: Host<S, Sockets>,
    desk: &DeskOf<S>,
    outcomes: &RefCell<Vec<S::Outcome>>,
    lookups: &Lookups,
) -> Result<(), RunError> {
    let mut backlog = VecDeque::new();
    let mut rung = false;
    loop {
        host.release()?;
        // After the release, to keep a system call out of the way of a request's messages.
        if std::mem::take(&mut rung) {
            desk.bell.clear();
        }
        if lookups.tend(&mut host.transport, |text| tracing::warn!("{text}")) {
            host.release()?;
        }
        let is_free = !host.transport.congested();
        let next = desk.publish(&mut outcomes.borrow_mut(), is_free && backlog.is_empty());
        match next {
            Next::Stop => break,
            Next::Hold => {
                rung = host.hold(desk.bell.as_fd())?;
                continue;
            }
            Next::Sleep if !is_free || backlog.is_empty() => {
                rung = host.sleep(desk.bell.as_fd(), None)?;
            }
            Next::Sleep | Next::Work => {}
        }
        desk.refill(&mut backlog);
        feed(&mut host, &mut backlog)?;
        host.work()?;
    }
    let mut queued = VecDeque::new();
    desk.refill(&mut queued);
    backlog.append(&mut queued);
    wind_up(host, backlog, &desk.bell)
}

/// Hands over the last requests as fast as the peers take their messages, and stops.
fn wind_up<S: Service<Request: Serialize> + Portable>(
    mut host: Host<S, Sockets>,
    mut backlog: VecDeque<S::Request>,
    bell: &Bell,
) -> Result<(), RunError> {
    let end = Instant::now() + LINGER;
    feed(&mut host, &mut backlog)?;
    while !backlog.is_empty() && Instant::now() < end {
        host.release()?;
        bell.clear();
        host.sleep(bell.as_fd(), Some(end))?;
        host.work()?;
        feed(&mut host, &mut backlog)?;
    }
    host.stop()?;
    match backlog.len() {
        0 => Ok(()),
        left => Err(RunError::Unsupported(format!(
            "a peer is too far behind, so the node stopped without its last {left} requests"
        ))),
    }
}

fn feed<S: Service<Request: Serialize> + Portable>(
    host: &mut Host<S, Sockets>,
    backlog: &mut VecDeque<S::Request>,
) -> Result<(), RunError> {
    while !backlog.is_empty() && !host.transport.congested() {
        host.request(&backlog.pop_front().expect("it is not empty"))?;
    }
    Ok(())
}

fn text_of(panic: &(dyn Any + Send)) -> &str {
    let owned = panic.downcast_ref::<String>().map(String::as_str);
    owned.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message")
}
