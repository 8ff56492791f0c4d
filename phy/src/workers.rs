//! How the receiver borrows threads without owning any.

/// Runs independent pieces of the receiver's work, side by side if it can.
///
/// The receiver cuts its work the same way whatever runs it, so results never depend on the implementation.
pub trait Workers: Sync {
    /// Runs both jobs and returns when both are done.
    fn join(&self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send));
}

/// Does everything on the calling thread.
#[derive(Clone, Copy, Debug, Default)]
pub struct Serial;

impl Workers for Serial {
    fn join(&self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        first();
        second();
    }
}

/// Applies `work` to every item, spread over the workers.
pub(crate) fn for_each<T: Send>(workers: &dyn Workers, items: &mut [T], work: &(impl Fn(&mut T) + Sync)) {
    match items {
        [] => {}
        [item] => work(item),
        _ => {
            let (left, right) = items.split_at_mut(items.len() / 2);
            workers.join(&mut || for_each(workers, left, work), &mut || for_each(workers, right, work));
        }
    }
}
