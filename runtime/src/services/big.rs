//! Eff 3's unbounded integers. Compiled code comes here only with a value beyond 63 bits, or after
//! an overflow. A result that fits is always small again, so equal numbers have equal forms.

use effc_abi::{MAX_INT, MIN_INT, tag};
use num_bigint::{BigInt, Sign};
use num_traits::ToPrimitive;

use crate::heap::allocate_copy;
use crate::object::{Int, Object, is_pointer};

/// # Safety
///
/// `value` must be an integer, small or big.
pub unsafe fn load(value: usize) -> BigInt {
    if !is_pointer(value) {
        return Int(value as i64).value().into();
    }
    // SAFETY: by the contract above.
    let object = unsafe { Object::from_value(value) };
    let sign = if object.header().tag() == tag::NEGATIVE_BIG { Sign::Minus } else { Sign::Plus };
    BigInt::from_bytes_le(sign, object.bytes())
}

fn store(number: &BigInt) -> usize {
    if let Some(small) = number.to_i64().filter(|small| (MIN_INT..=MAX_INT).contains(small)) {
        return Int::new(small).0 as usize;
    }
    let (sign, magnitude) = number.to_bytes_le();
    allocate_copy(
        &magnitude,
        if sign == Sign::Minus { tag::NEGATIVE_BIG } else { tag::POSITIVE_BIG },
    )
    .value()
}

macro_rules! arithmetic {
    ($($name:ident $operator:tt,)*) => {$(
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name(left: usize, right: usize) -> usize {
            // SAFETY: both are integers.
            store(&unsafe { load(left) $operator load(right) })
        }
    )*};
}

arithmetic! {
    eff_big_add +,
    eff_big_subtract -,
    eff_big_multiply *,
    eff_big_quotient /,
    eff_big_remainder %,
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_big_compare(left: usize, right: usize) -> Int {
    // SAFETY: both are integers.
    Int::new(unsafe { load(left).cmp(&load(right)) } as i64)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_big_to_float(value: usize) -> f64 {
    // SAFETY: the value is an integer.
    unsafe { load(value) }.to_f64().unwrap_or(f64::NAN)
}

/// The low 63 bits, in two's complement.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_big_narrow(value: usize) -> Int {
    // SAFETY: the value is an integer.
    let number = unsafe { load(value) };
    let low = number.iter_u64_digits().next().unwrap_or(0) as i64;
    Int::new(if number.sign() == Sign::Minus { low.wrapping_neg() } else { low })
}
