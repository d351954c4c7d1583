//! Numbers from zero up, with the digits of an `f64` and a range that no normalizing constant exceeds.
//!
//! Logarithms would do the same, but a sum of two takes ten times as long.

/// What one unit of the exponent stands for: 2^256.
const STEP: f64 = f64::from_bits((1023 + 256) << 52);
/// A normalized mantissa lies within this factor of 1, which is 2^128.
const REACH: f64 = f64::from_bits((1023 + 128) << 52);
const DOWN: f64 = 1.0 / STEP;
const STEPS_DOWN: [f64; 5] = [1.0, DOWN, DOWN * DOWN, DOWN * DOWN * DOWN, 0.0];

#[derive(Clone, Copy)]
pub(super) struct WideFloat {
    mantissa: f64,
    exponent: i32,
}

#[inline(always)]
fn steps_down(steps: i32) -> f64 {
    STEPS_DOWN[(steps as usize).min(STEPS_DOWN.len() - 1)]
}

impl WideFloat {
    /// Its exponent is below any other, with room to add three of them.
    pub(super) const ZERO: WideFloat = WideFloat {
        mantissa: 0.0,
        exponent: i32::MIN / 4,
    };
    pub(super) const ONE: WideFloat = WideFloat {
        mantissa: 1.0,
        exponent: 0,
    };

    /// The sum of this and `other` times a `factor` above zero. The result has yet to be normalized.
    #[inline(always)]
    pub(super) fn plus_scaled(self, other: WideFloat, factor: f64) -> WideFloat {
        let term = other.mantissa * factor;
        let (mantissa, exponent) = match self.exponent - other.exponent {
            0 => (self.mantissa + term, self.exponent),
            above @ 1.. => (self.mantissa + term * steps_down(above), self.exponent),
            below => (term + self.mantissa * steps_down(-below), other.exponent),
        };
        WideFloat { mantissa, exponent }
    }

    #[inline(always)]
    pub(super) fn normalized(self) -> WideFloat {
        if self.mantissa >= 1.0 / REACH && self.mantissa < REACH {
            self
        } else if self.mantissa == 0.0 {
            WideFloat::ZERO
        } else {
            self.shifted()
        }
    }

    #[cold]
    fn shifted(mut self) -> WideFloat {
        while self.mantissa < 1.0 / REACH {
            (self.mantissa, self.exponent) = (self.mantissa * STEP, self.exponent - 1);
        }
        while self.mantissa >= REACH && self.mantissa.is_finite() {
            (self.mantissa, self.exponent) = (self.mantissa * DOWN, self.exponent + 1);
        }
        self
    }

    pub(super) fn scaled(mut self, factor: f64) -> WideFloat {
        self.mantissa *= factor;
        self.normalized()
    }

    pub(super) fn inverse(self) -> WideFloat {
        WideFloat {
            mantissa: 1.0 / self.mantissa,
            exponent: -self.exponent,
        }
    }

    /// The product of three, which must be within the range of an `f64`, or so small that zero will do.
    #[inline(always)]
    pub(super) fn product(a: WideFloat, b: WideFloat, c: WideFloat) -> f64 {
        let mantissa = a.mantissa * b.mantissa * c.mantissa;
        match a.exponent + b.exponent + c.exponent {
            exponent @ ..=0 => mantissa * steps_down(-exponent),
            exponent => mantissa / steps_down(exponent),
        }
    }

    pub(super) fn over(self, other: WideFloat) -> f64 {
        WideFloat::product(self, other.inverse(), WideFloat::ONE)
    }
}
