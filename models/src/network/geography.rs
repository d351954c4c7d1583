//! Where nodes are.

/// The mean radius of the Earth.
const RADIUS_KM: f64 = 6371.0088;

/// A point on the Earth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    latitude: f64,
    longitude: f64,
}

impl Place {
    /// The point at these degrees north and east. `None` unless they are within ±90 and ±360.
    pub fn new(latitude: f64, longitude: f64) -> Option<Place> {
        (latitude.abs() <= 90.0 && longitude.abs() <= 360.0).then_some(Place {
            latitude,
            longitude,
        })
    }

    /// Degrees north.
    pub fn latitude(self) -> f64 {
        self.latitude
    }

    /// Degrees east.
    pub fn longitude(self) -> f64 {
        self.longitude
    }

    /// The length of the great circle to `other`.
    pub fn kilometres_to(self, other: Place) -> f64 {
        let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
        let narrowing = self.latitude.to_radians().cos() * other.latitude.to_radians().cos();
        let whole = haversine(other.latitude - self.latitude)
            + narrowing * haversine(other.longitude - self.longitude);
        2.0 * RADIUS_KM * whole.clamp(0.0, 1.0).sqrt().asin()
    }
}
