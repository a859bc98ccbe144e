//! Eff 3's unbounded integers. Compiled code comes here only with a value beyond 63 bits, or after
//! an overflow. A result that fits is always small again, so equal numbers have equal forms.
//!
//! What takes linear time works on the limbs where they lie. `num_bigint` has the rest.

use alloc::vec::Vec;
use core::cmp::Ordering;

use effc_abi::{MAX_INT, MIN_INT, WORD, tag};
use num_bigint::{BigInt, BigUint, Sign};
use num_traits::ToPrimitive;

use crate::global::Global;
use crate::heap::allocate_copy;
use crate::object::{Int, Object, is_pointer};

/// With more limbs than this on both sides, long multiplication is too slow.
const LONGEST_FACTOR: usize = 32;

/// Where a result is built, until its length is known.
static DRAFT: Global<Vec<u64>> = Global::new(Vec::new());

pub struct Number {
    is_negative: bool,
    small: [u64; 1],
    object: Option<Object>,
}

impl Number {
    /// # Safety
    ///
    /// `value` must be an integer, small or big.
    pub unsafe fn of(value: usize) -> Self {
        // SAFETY: by the contract above.
        let object = is_pointer(value).then(|| unsafe { Object::from_value(value) });
        let small = Int(value as i64).value();
        let is_negative = object.map_or(small < 0, |big| big.header().tag() == tag::NEGATIVE_BIG);
        Self { is_negative, small: [small.unsigned_abs()], object }
    }

    /// The least first. The last is not zero.
    fn limbs(&self) -> &[u64] {
        match self.object {
            // SAFETY: the contents are aligned, and padded to a whole word with zeros.
            Some(big) => unsafe {
                core::slice::from_raw_parts(big.contents().cast(), big.length().div_ceil(WORD))
            },
            None => &self.small[..usize::from(self.small != [0])],
        }
    }

    fn magnitude(&self) -> BigUint {
        let limbs = self.limbs();
        // SAFETY: the processor is little-endian, so each limb is two smaller ones in the same order.
        BigUint::from_slice(unsafe {
            core::slice::from_raw_parts(limbs.as_ptr().cast(), 2 * limbs.len())
        })
    }

    pub fn whole(&self) -> BigInt {
        BigInt::from_biguint(
            if self.is_negative { Sign::Minus } else { Sign::Plus },
            self.magnitude(),
        )
    }
}

/// The integer whose limbs `fill` adds to an empty vector.
fn make(is_negative: bool, fill: impl FnOnce(&mut Vec<u64>)) -> usize {
    // SAFETY: no `fill` makes another number.
    let limbs = unsafe { DRAFT.borrow() };
    limbs.clear();
    fill(limbs);
    while limbs.pop_if(|last| *last == 0).is_some() {}
    let low = i128::from(limbs.first().copied().unwrap_or(0)) * if is_negative { -1 } else { 1 };
    if limbs.len() <= 1 && (MIN_INT.into()..=MAX_INT.into()).contains(&low) {
        return Int::new(low as i64).0 as usize;
    }
    // SAFETY: any words can be read as bytes.
    let bytes = unsafe { core::slice::from_raw_parts(limbs.as_ptr().cast(), limbs.len() * WORD) };
    allocate_copy(bytes, if is_negative { tag::NEGATIVE_BIG } else { tag::POSITIVE_BIG }).value()
}

fn compare(left: &[u64], right: &[u64]) -> Ordering {
    left.len().cmp(&right.len()).then_with(|| left.iter().rev().cmp(right.iter().rev()))
}

fn add(left: Number, right: Number) -> usize {
    let is_less = compare(left.limbs(), right.limbs()).is_lt();
    let (larger, smaller) = if is_less { (right, left) } else { (left, right) };
    make(larger.is_negative, |sum| {
        let (long, short) = (larger.limbs(), smaller.limbs());
        match larger.is_negative == smaller.is_negative {
            true => ripple(long, short, sum, u64::carrying_add),
            false => ripple(long, short, sum, u64::borrowing_sub),
        }
    })
}

#[inline(always)]
fn ripple(
    long: &[u64],
    short: &[u64],
    result: &mut Vec<u64>,
    step: impl Fn(u64, u64, bool) -> (u64, bool),
) {
    let mut carry = false;
    let mut next = |first: u64, second: u64| {
        let limb;
        (limb, carry) = step(first, second, carry);
        limb
    };
    result.extend(long.iter().zip(short).map(|(&first, &second)| next(first, second)));
    result.extend(long[short.len()..].iter().map(|&first| next(first, 0)));
    result.push(carry.into());
}

fn multiply(left: Number, right: Number) -> usize {
    let mut both = [left.limbs(), right.limbs()];
    both.sort_unstable_by_key(|limbs| limbs.len());
    let [short, long] = both;
    make(left.is_negative != right.is_negative, |product| {
        if short.len() > LONGEST_FACTOR {
            return product.extend((left.magnitude() * right.magnitude()).iter_u64_digits());
        }
        let Some((&first, others)) = short.split_first() else { return };
        let mut carry = 0;
        product.extend(long.iter().map(|&limb| {
            let low;
            (low, carry) = limb.carrying_mul(first, carry);
            low
        }));
        product.push(carry);
        for (start, &factor) in (1..).zip(others) {
            carry = 0;
            for (sum, &limb) in product[start..].iter_mut().zip(long) {
                (*sum, carry) = limb.carrying_mul_add(factor, *sum, carry);
            }
            product.push(carry);
        }
    })
}

/// Divides in place, and gives the remainder.
fn divide_short(limbs: &mut [u64], divisor: u64) -> u64 {
    limbs.iter_mut().rev().fold(0, |rest, limb| {
        let both = u128::from(rest) << 64 | u128::from(*limb);
        *limb = (both / u128::from(divisor)) as u64;
        (both as u64).wrapping_sub(limb.wrapping_mul(divisor))
    })
}

/// A quotient that the two leading limbs decide, whatever the others are.
fn evident_quotient(left: &[u64], right: &[u64]) -> Option<u64> {
    let start = left.len().max(right.len()).checked_sub(2)?;
    let top = |limbs: &[u64]| {
        let limb = |at: usize| u128::from(limbs.get(at).copied().unwrap_or(0));
        limb(start + 1) << 64 | limb(start)
    };
    let least = top(left) / top(right).checked_add(1)?;
    u64::try_from(top(left).checked_div(top(right))?).ok().filter(|&most| u128::from(most) == least)
}

fn quotient(left: Number, right: Number) -> usize {
    make(left.is_negative != right.is_negative, |limbs| {
        if let &[divisor] = right.limbs() {
            limbs.extend(left.limbs());
            divide_short(limbs, divisor);
        } else if let Some(evident) = evident_quotient(left.limbs(), right.limbs()) {
            limbs.push(evident);
        } else {
            limbs.extend((left.magnitude() / right.magnitude()).iter_u64_digits());
        }
    })
}

fn remainder(left: Number, right: Number) -> usize {
    make(left.is_negative, |limbs| match *right.limbs() {
        [divisor] => {
            limbs.extend(left.limbs());
            let rest = divide_short(limbs, divisor);
            limbs.clear();
            limbs.push(rest);
        }
        _ => limbs.extend((left.magnitude() % right.magnitude()).iter_u64_digits()),
    })
}

fn subtract(left: Number, right: Number) -> usize {
    add(left, Number { is_negative: !right.is_negative, ..right })
}

fn order(left: Number, right: Number) -> usize {
    let order = match (left.is_negative, right.is_negative) {
        (false, false) => compare(left.limbs(), right.limbs()),
        (true, true) => compare(right.limbs(), left.limbs()),
        (left, right) => right.cmp(&left),
    };
    Int::new(order as i64).0 as usize
}

macro_rules! export {
    ($($name:ident = $function:ident,)*) => {$(
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name(left: usize, right: usize) -> usize {
            // SAFETY: both are integers.
            unsafe { $function(Number::of(left), Number::of(right)) }
        }
    )*};
}

export! {
    eff_big_add = add,
    eff_big_subtract = subtract,
    eff_big_multiply = multiply,
    eff_big_quotient = quotient,
    eff_big_remainder = remainder,
    eff_big_compare = order,
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_big_to_float(value: usize) -> f64 {
    // SAFETY: the value is an integer.
    unsafe { Number::of(value) }.whole().to_f64().unwrap_or(f64::NAN)
}

/// The low 63 bits, in two's complement.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_big_narrow(value: usize) -> Int {
    // SAFETY: the value is an integer.
    let number = unsafe { Number::of(value) };
    let low = number.limbs().first().copied().unwrap_or(0) as i64;
    Int::new(if number.is_negative { low.wrapping_neg() } else { low })
}
