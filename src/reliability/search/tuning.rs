//! The constants of the design-point search. Lengths are in standard deviations.
//!
//! A change to any of them changes the points that a search asks for, so that cached runs go unused.

// Convergence

/// β is then good to about the square of this, since the distance is stationary.
pub(super) const DEFAULT_TOLERANCE: f64 = 0.03;
/// Far more than SQP takes. HL-RF converges only linearly, and needs them.
pub(super) const DEFAULT_ITERATIONS: usize = 100;
/// What floating-point rounding alone leaves of a zero of g.
pub(super) const EXACT_ZERO: f64 = 1e-7;
/// Points closer than this are one: four times the default tolerance.
pub(super) const SAME_POINT: f64 = 0.12;

// The SQP step

/// The trust radius where nothing is known of the curvature: about half a typical β.
pub(super) const FIRST_TRUST_RADIUS: f64 = 1.5;
/// Above the default tolerance, so that a shrunken step is not taken for convergence.
pub(super) const SMALLEST_TRUST_RADIUS: f64 = 0.05;
/// About a typical β: a longer tangential step leaves the region that was linearised.
pub(super) const LARGEST_TRUST_RADIUS: f64 = 4.0;
/// The longest first trial towards the limit state. Solvers tend to fail on wilder inputs.
pub(super) const LONGEST_NORMAL_STEP: f64 = 6.0;
/// Where 1 + βκ is near zero or negative, a step is at most this many times that of HL-RF.
pub(super) const LONGEST_STRETCH: f64 = 10.0;
/// The memory of the SR1 model. It is more than most searches take, and keeps the work linear in
/// the number of variables.
pub(super) const SECANT_PAIRS: usize = 10;
/// The SR1 update is used only above this cosine between the step and its residual. The usual 1e-8
/// is for exact gradients.
pub(super) const SR1_SAFEGUARD: f64 = 0.2;
/// The earlier tangent planes that may cut a step. Older ones are from too far away.
pub(super) const CUTTING_PLANES: usize = 4;
/// The least weight of the squared distance from the limit state in the merit function. It is above
/// any usual β, the Lagrange multiplier.
pub(super) const PENALTY: f64 = 10.0;
/// The usual share of the predicted fall of the merit function that a step must achieve.
pub(super) const ARMIJO: f64 = 1e-4;
/// The trials of one line search. By the last, the step is under a thirtieth of the first.
pub(super) const BACKTRACKS: usize = 6;

// Saddles

/// Up to this many variables, all curvatures cost about as many runs as the perturbation does.
pub(super) const FULL_HESSIAN: usize = 6;
/// The perturbation along each axis: well above the tolerance, and within the range of the
/// quadratic model.
pub(super) const PERTURBATION: f64 = 0.18;
/// The perturbation has decayed once the tangential part of u is below this share of the tolerance.
pub(super) const PERTURBATION_LEFT: f64 = 0.12;
/// A point is a saddle if 1 + βκ is this far below zero. On a sphere about the origin it is zero,
/// and there is nothing to gain.
pub(super) const SADDLE_MARGIN: f64 = 0.005;

// Stalls and restarts

/// Iterations near the limit state without progress that count as a stall. SQP may need a few to
/// learn a curvature.
pub(super) const STALL_ITERATIONS: usize = 4;
/// A smaller fall of the distance is no progress: it changes Pf by about 1%.
pub(super) const LEAST_PROGRESS: f64 = 2e-3;
/// The recoveries from a stall or a flat spot in one search. Each costs several gradients.
pub(super) const RECOVERIES: usize = 3;
/// The iterations on an edge, at two gradients each.
pub(super) const EDGE_ITERATIONS: usize = 8;
/// The restarts from runs that prove a nearer crossing.
pub(super) const RESTARTS: usize = 3;
/// A design point beyond this β declares so much of the space safe that two more runs test it.
pub(super) const REMOTE_BETA: f64 = 4.0;
/// From a chance failure of one run to a whole region without values.
pub(super) const RADII_AROUND_FAILED_RUN: [f64; 3] = [0.05, 0.5, 1.5];
/// From a stationary point to a plateau as wide as any β of interest.
pub(super) const RADII_AROUND_FLAT_POINT: [f64; 5] = [0.5, 1.0, 2.0, 4.0, 7.0];
/// The range of β in which to look for any failing point, when a search has found none.
pub(super) const RADII_AROUND_ORIGIN: [f64; 3] = [2.0, 4.0, 6.0];

// Several design points

/// A point further than this beyond the nearest adds under 1% at β = 3, and is left out of "all".
pub(super) const BETA_WINDOW: f64 = 1.5;
/// The sphere is probed again once the nearest β has fallen by about half of that window.
pub(super) const PROBE_AGAIN: f64 = 0.7;
/// With more variables, a probe along each axis costs more than it is likely to find.
pub(super) const MOST_PROBED_AXES: usize = 40;
/// Pairs of probes along no axis, for failure modes that involve several variables.
pub(super) const GENERIC_PROBES: usize = 20;
/// A local minimum among the probes gets a search if g there is below this share of g at the
/// origin.
pub(super) const PROMISING_PROBE: f64 = 0.3;
/// A probe that the known planes predict to within this share of g at the origin shows nothing new.
pub(super) const NOTABLE_RESIDUAL: f64 = 0.02;
/// Probes within this angle of the start of a search would lead to the same point.
pub(super) const SAME_START: f64 = 0.5;
/// The searches in a row from badly predicted probes that may find nothing, with three or more
/// variables.
pub(super) const FRUITLESS_SEARCHES: usize = 4;
/// The radius of a bulge over its β, as Der Kiureghian and Dakessian (1998) chose it.
pub(super) const BULGE_RADIUS: f64 = 1.1;
/// Its height, likewise.
pub(super) const BULGE_HEIGHT: f64 = 0.75;
/// The barrier search only has to reach another basin, since SQP goes on from there.
pub(super) const BARRIER_ITERATIONS: usize = 5;

// The classic searches

/// The halvings of an HL-RF step, down to below any tolerance.
pub(super) const HL_RF_HALVINGS: usize = 12;
/// Adhikari's stop rule: the fall of β over one iteration.
pub(super) const LEAST_GAIN: f64 = 1e-3;
/// The difference step of gradient iteration. A ray that grazes the limit state magnifies the bias
/// of the usual one.
pub(super) const GRADIENT_ITERATION_STEP: f64 = 1.047_197_551_196_597_6e-6;
/// The share of the variance that the dominant variables must hold: if the rest are dropped, where
/// 1% adds 0.5% to β, and if they are lumped into one.
pub(super) const KEPT_VARIANCE: [f64; 2] = [0.99, 0.8];
/// A reduced search costs about five of its own gradients and saves one or two full ones, so it
/// pays with at most one variable kept in this many.
pub(super) const VARIABLES_PER_KEPT: usize = 6;
/// A reduced search takes about so many runs beside its gradients. Unless a few variables dominate,
/// it is worth trying only where a gradient costs more.
pub(super) const OWN_REDUCED_RUNS: usize = 16;
/// The longest tangential step, as a share of β, that may end a reduced search without another
/// gradient. Dropping 1% of the variance leaves 0.1.
pub(super) const LAST_REDUCED_STEP: f64 = 0.15;
/// The variables left out are tested for a saddle in groups of up to this many, at a run each.
pub(super) const SADDLE_GROUP: usize = 16;
/// The runs that test them for cross terms. One such term hides from all of them once in 32 times.
pub(super) const CROSS_TERM_RUNS: usize = 6;
/// A saddle has βκ below -1. Other curvatures in a group may mask some of that.
pub(super) const SUSPECT_CURVATURE: f64 = 0.7;

// Warnings

/// A noise level that moves β by 0.01, and Pf by a few percent.
pub(super) const NOTABLE_NOISE: f64 = 0.02;
/// At this noise level Pf is uncertain by a factor of two, and none is given.
pub(super) const HOPELESS_NOISE: f64 = 0.5;
/// The factor between FORM and a rough second-order estimate that draws a warning.
pub(super) const NOTABLE_FACTOR: f64 = 2.0;
