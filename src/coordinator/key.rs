//! The key of a run. Changing how it is made would cost users every run they have paid for.

use pfail_adapters::{Digest, Written};

/// Makes the keys of one solver's runs, whatever order the study lists its inputs in.
pub(crate) struct Keys {
    /// The fingerprint and the names of the inputs.
    prefix: blake3::Hash,
    /// The place of each input in alphabetical order.
    ranks: Vec<usize>,
}

impl Keys {
    pub fn new(fingerprint: Digest, inputs: &[String]) -> Self {
        let mut sorted: Vec<(&String, usize)> = inputs.iter().zip(0..).collect();
        sorted.sort();
        let mut hasher = blake3::Hasher::new();
        hasher.update(&fingerprint.0);
        let mut ranks = vec![0; inputs.len()];
        for (rank, (name, input)) in sorted.into_iter().enumerate() {
            hasher.update(name.as_bytes()).update(&[0]);
            ranks[input] = rank;
        }
        Self {
            prefix: hasher.finalize(),
            ranks,
        }
    }

    pub fn of(&self, mut written: Vec<Written>) -> Digest {
        written.sort_by_key(|written| self.ranks[written.input]);
        let mut bytes = Vec::with_capacity(32 + 8 * written.len());
        bytes.extend(self.prefix.as_bytes());
        for written in written {
            // Adding zero turns -0 into 0.
            bytes.extend((written.value + 0.0).to_le_bytes());
        }
        blake3::hash(&bytes).into()
    }

    /// From the solver's order of inputs to the alphabetical one.
    pub fn sorted(&self, by_input: &[f64]) -> Vec<f64> {
        let mut sorted = vec![0.0; self.ranks.len()];
        for (&rank, &value) in self.ranks.iter().zip(by_input) {
            sorted[rank] = value;
        }
        sorted
    }

    /// The reverse of [`Keys::sorted`].
    pub fn unsorted(&self, sorted: &[f64]) -> Option<Vec<f64>> {
        self.ranks
            .iter()
            .map(|&rank| sorted.get(rank).copied())
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(inputs: &[(&str, f64)]) -> Digest {
        let names: Vec<String> = inputs.iter().map(|(name, _)| (*name).to_owned()).collect();
        let written = inputs.iter().enumerate();
        let written = written.map(|(input, &(_, value))| Written::exact(input, value));
        Keys::new(Digest([7; 32]), &names).of(written.collect())
    }

    #[test]
    fn depends_on_names_and_values_but_not_on_their_order() {
        let plain = key(&[("a", 1.0), ("b", 0.0)]);
        assert_eq!(plain, key(&[("b", -0.0), ("a", 1.0)]));
        assert_ne!(plain, key(&[("b", 1.0), ("a", 0.0)]));
        assert_ne!(plain, key(&[("a", 1.0), ("c", 0.0)]));
    }
}
