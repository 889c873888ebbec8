//! The table of built-in objectives.

use crate::rover::{self, Rover};
use crate::test_function::TestFunction::{self, Levy, QBranin, Rosenbrock, StyblinskiTang};

const MAX_DIM: usize = 10_000;
const MNIST_DIM: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Function(TestFunction),
    Rover(Rover),
    Mnist,
}

#[rustfmt::skip]
const TABLE: [(&str, Kind); 13] = [
    ("mnist",              Kind::Mnist),
    ("rover",              Kind::Rover(Rover::INTERPOLATING)),
    ("rover-shifted-goal", Kind::Rover(Rover::SHIFTED_GOAL)),
    ("rover-smooth",       Kind::Rover(Rover::SMOOTH)),
    ("rosenbrock",         Kind::Function(Rosenbrock { optimum: -0.2 })),
    ("s35-rosenbrock",     Kind::Function(Rosenbrock { optimum: 0.35 })),
    ("s50-rosenbrock",     Kind::Function(Rosenbrock { optimum: 0.5 })),
    ("s65-rosenbrock",     Kind::Function(Rosenbrock { optimum: 0.65 })),
    ("qbranin",            Kind::Function(QBranin { shift: 0.0 })),
    ("s-qbranin",          Kind::Function(QBranin { shift: 2.0 })),
    ("ss-qbranin",         Kind::Function(QBranin { shift: 3.0 })),
    ("levy",               Kind::Function(Levy)),
    ("styblinski-tang",    Kind::Function(StyblinskiTang)),
];

/// Why a built-in objective could not be made or evaluated.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BuiltinError {
    /// No objective has this name.
    #[error("there is no built-in objective {0:?}; choose one of {choices}", choices = Builtin::names().join(", "))]
    UnknownName(String),
    /// The dimension is missing, or is not one that the objective has.
    #[error("{0}")]
    Dimension(String),
    /// The point has the wrong length, or is not in the box.
    #[error("{0}")]
    Point(String),
    /// `mnist` is evaluated by the crate `kedge-mnist`.
    #[error("\"mnist\" needs libtorch; use a worker built with `--features mnist`")]
    NeedsLibtorch,
}

/// An objective to minimize on [-1, 1]^D.
#[derive(Clone, Debug, PartialEq)]
pub struct Builtin {
    name: &'static str,
    kind: Kind,
    dim: usize,
}

impl Builtin {
    /// Looks an objective up. Test functions need `dim`; the others have their own.
    pub fn new(name: &str, dim: Option<usize>) -> Result<Self, BuiltinError> {
        let &(name, kind) = TABLE
            .iter()
            .find(|(known, _)| *known == name)
            .ok_or_else(|| BuiltinError::UnknownName(name.to_owned()))?;
        let dim = match kind {
            Kind::Function(function) => chosen_dim(function, dim),
            Kind::Rover(_) => fixed_dim(rover::DIM, dim),
            Kind::Mnist => fixed_dim(MNIST_DIM, dim),
        }
        .map_err(|problem| BuiltinError::Dimension(format!("{name:?} {problem}")))?;
        Ok(Self { name, kind, dim })
    }

    /// Every name that [`Builtin::new`] accepts.
    pub fn names() -> Vec<&'static str> {
        TABLE.iter().map(|(name, _)| *name).collect()
    }

    /// The name, as a study file gives it.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The number of parameters.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// A value that the objective cannot go below.
    pub fn floor(&self) -> f64 {
        0.0
    }

    /// The rover problem, if this is one, for drawing its path.
    pub fn rover(&self) -> Option<Rover> {
        match self.kind {
            Kind::Rover(rover) => Some(rover),
            _ => None,
        }
    }

    /// The value at `x`.
    pub fn evaluate(&self, x: &[f64]) -> Result<f64, BuiltinError> {
        self.check(x).map_err(BuiltinError::Point)?;
        match self.kind {
            Kind::Function(function) => Ok(function.evaluate(x)),
            Kind::Rover(rover) => Ok(rover.cost(x)),
            Kind::Mnist => Err(BuiltinError::NeedsLibtorch),
        }
    }

    fn check(&self, x: &[f64]) -> Result<(), String> {
        /// Room for the rounding of a caller's change of units.
        const SLACK: f64 = 1e-9;
        let Self { name, dim, .. } = self;
        if x.len() != *dim {
            return Err(format!("{name:?} takes {dim} numbers, found {}", x.len()));
        }
        match x.iter().position(|x| x.is_nan() || x.abs() > 1.0 + SLACK) {
            Some(index) => Err(format!(
                "{name:?} takes numbers from -1 to 1, found {} at index {index}",
                x[index]
            )),
            None => Ok(()),
        }
    }
}

fn fixed_dim(own: usize, asked: Option<usize>) -> Result<usize, String> {
    match asked {
        Some(asked) if asked != own => Err(format!(
            "always has {own} dimensions, found dim {asked}; leave `dim` out"
        )),
        _ => Ok(own),
    }
}

fn chosen_dim(function: TestFunction, asked: Option<usize>) -> Result<usize, String> {
    let dim = asked.ok_or("needs a number of dimensions; add one, such as `dim: 20`")?;
    let least = match function {
        Rosenbrock { .. } | QBranin { .. } => 2,
        Levy | StyblinskiTang => 1,
    };
    if !(least..=MAX_DIM).contains(&dim) {
        return Err(format!(
            "needs a dim from {least} to {MAX_DIM}, found {dim}"
        ));
    }
    if matches!(function, QBranin { .. }) && dim % 2 == 1 {
        return Err(format!(
            "is a sum over pairs and needs an even dim, found {dim}; use {}",
            dim + 1
        ));
    }
    Ok(dim)
}
