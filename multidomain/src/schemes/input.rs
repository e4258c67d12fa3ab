//! Checks a scheme's name and its parameter.

use std::str::FromStr;

use crate::{Error, Scheme};

impl Scheme {
    pub(crate) fn check(self, parameter: f64) -> Result<(), Error> {
        let range = match self {
            Self::Auto => return Err(Error::Invalid("the scheme auto has no parameter".into())),
            Self::Ave if !(parameter > 0.0 && parameter < 1.0) => "lie between 0 and 1",
            _ if !(parameter > 0.0 && parameter.is_finite()) => "be positive and finite",
            _ => return Ok(()),
        };
        let name = self.parameter_name();
        Err(Error::Invalid(format!("the parameter {name} of {self} must {range}, not {parameter}")))
    }
}

impl FromStr for Scheme {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let unknown = || {
            let names = Self::ALL.iter().map(|scheme| scheme.name()).collect::<Vec<_>>().join(", ");
            Error::Invalid(format!("unknown scheme {name:?}; choose from {names}"))
        };
        Self::ALL.iter().copied().find(|scheme| scheme.name() == name).ok_or_else(unknown)
    }
}
