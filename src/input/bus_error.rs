//! Survives SIGBUS in our own mappings, which a file that shrinks or a failing disk raises.
//!
//! The handler puts zeros in place of the lost pages and sets the file's flag, so that the work in hand
//! runs to its end and is then thrown away. Any other SIGBUS goes to the handler that was there before.

use std::ffi::{c_int, c_void};
use std::ptr;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize};
use std::sync::{Arc, OnceLock};

use super::Watch;

const FREE: usize = 0;
const CLAIMED: usize = usize::MAX;

/// The address range of one mapping, in a form that the signal handler can read without a lock.
struct Slot {
    start: AtomicUsize,
    end: AtomicUsize,
    lost_pages: AtomicPtr<AtomicBool>,
}

static SLOTS: [Slot; 1024] = [const {
    Slot {
        start: AtomicUsize::new(FREE),
        end: AtomicUsize::new(0),
        lost_pages: AtomicPtr::new(ptr::null_mut()),
    }
}; _];

/// The SIGBUS action that was in place before ours.
static PREVIOUS: OnceLock<libc::sigaction> = OnceLock::new();

/// Registers a mapping with the SIGBUS handler. It must be dropped before the pages are unmapped.
pub(super) struct Cover {
    slot: &'static Slot,
    _flag_owner: Arc<Watch>,
}

impl Cover {
    /// `pages` must be a whole mapping of the watched file. Returns `None` if the handler could not be
    /// installed, or if every slot is taken.
    pub fn new(pages: &[u8], watch: &Arc<Watch>) -> Option<Self> {
        static INSTALLED: OnceLock<bool> = OnceLock::new();
        if !INSTALLED.get_or_init(install) {
            return None;
        }
        let slot =
            SLOTS.iter().find(|slot| slot.start.compare_exchange(FREE, CLAIMED, SeqCst, SeqCst).is_ok())?;
        slot.lost_pages.store(ptr::from_ref(&watch.lost_pages).cast_mut(), SeqCst);
        slot.end.store(pages.as_ptr_range().end as usize, SeqCst);
        slot.start.store(pages.as_ptr() as usize, SeqCst);
        Some(Self { slot, _flag_owner: watch.clone() })
    }
}

impl Drop for Cover {
    fn drop(&mut self) {
        self.slot.start.store(FREE, SeqCst);
    }
}

fn install() -> bool {
    // SAFETY: all zeros is a valid `sigaction`, the pointers are to live values, and the handler has the
    // signature that SA_SIGINFO calls for.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        if libc::sigaction(libc::SIGBUS, ptr::null(), &mut action) != 0 || PREVIOUS.set(action).is_err() {
            return false;
        }
        action.sa_sigaction = handle as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGBUS, &action, ptr::null_mut()) == 0
    }
}

extern "C" fn handle(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes a valid `siginfo_t`. A positive code means a fault, which has an address.
    let address = unsafe { ((*info).si_code > 0).then(|| (*info).si_addr() as usize) };
    if address.is_some_and(replace_with_zeros) {
        return;
    }
    let Some(previous) = PREVIOUS.get() else { return };
    type Plain = extern "C" fn(c_int);
    type Detailed = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);
    // SAFETY: the earlier handler is called with the signature that its flags declare; `sigaction` and
    // `raise` are safe in a handler.
    unsafe {
        match previous.sa_sigaction {
            libc::SIG_DFL | libc::SIG_IGN => {
                libc::sigaction(signal, previous, ptr::null_mut());
                libc::raise(signal);
            }
            handler if previous.sa_flags & libc::SA_SIGINFO != 0 => {
                std::mem::transmute::<usize, Detailed>(handler)(signal, info, context);
            }
            handler => std::mem::transmute::<usize, Plain>(handler)(signal),
        }
    }
}

fn replace_with_zeros(address: usize) -> bool {
    SLOTS.iter().any(|slot| {
        let start = slot.start.load(SeqCst);
        let end = slot.end.load(SeqCst);
        // The second look at `start` rules out a slot that changed hands between the loads.
        if start == FREE || !(start..end).contains(&address) || slot.start.load(SeqCst) != start {
            return false;
        }
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
        // SAFETY: the faulting thread is reading this mapping, so its cover, and with it the flag, is
        // alive. The new pages take the place of that mapping alone.
        unsafe {
            (*slot.lost_pages.load(SeqCst)).store(true, SeqCst);
            libc::mmap(start as *mut c_void, end - start, libc::PROT_READ, flags, -1, 0) != libc::MAP_FAILED
        }
    })
}
