//! Which adapter a process takes.

use super::facts::Facts;
use super::visible::VisibleCards;
use crate::error::{Error, Result};
use crate::grid::Precision;
use crate::text;

const NAME_VARIABLE: &str = "WGPU_ADAPTER_NAME";

/// The user's wish for an adapter.
#[derive(Default)]
pub struct Choice {
    /// Part of a name, which may be empty, or else a number.
    name: String,
    number: Option<usize>,
    /// How the user gave it.
    given: String,
    /// Which to take of several that are alike.
    local_rank: usize,
    visible: VisibleCards,
}

impl Choice {
    /// `flag` is the value of `--adapter`: a list from which the ranks of a machine take in turn.
    pub fn new(flag: Option<&str>, local_rank: usize) -> Self {
        let visible = VisibleCards::read(&|name| std::env::var(name).ok());
        let Some(list) = flag.map(|flag| flag.split(',').collect::<Vec<_>>()) else {
            let name = std::env::var(NAME_VARIABLE).unwrap_or_default();
            return Self {
                given: format!("{NAME_VARIABLE}={name:?}"),
                name,
                number: None,
                local_rank,
                visible,
            };
        };
        let entry = list[local_rank % list.len()].trim();
        // A longer number is a model, such as 4090.
        let number = entry.parse().ok().filter(|_| entry.len() <= 2);
        Self {
            name: entry.into(),
            number,
            given: format!("--adapter {entry:?}"),
            local_rank: local_rank / list.len(),
            visible,
        }
    }

    pub(super) fn admits(&self, index: usize, facts: &Facts) -> bool {
        self.number.map_or_else(
            || facts.name.to_lowercase().contains(&self.name.to_lowercase()),
            |number| number == index,
        )
    }

    /// Whether the user named an adapter.
    pub(super) fn is_given(&self) -> bool {
        !self.name.is_empty()
    }

    /// The index of the chosen one in `adapters`, of which the most capable comes first.
    pub(super) fn among(
        &self,
        adapters: &[&Facts],
        precision: Precision,
        accept_software: bool,
    ) -> Result<usize> {
        if adapters.is_empty() {
            return Err(Error::input(
                "no GPU adapter was found. A GPU needs its Vulkan, Metal or DirectX 12 driver; to test without \
                 one, install Mesa's software driver (Debian: mesa-vulkan-drivers and libvulkan1)",
            ));
        }
        let names = text::join(adapters.iter().map(|facts| format!("\"{}\"", facts.name)), ", ");
        let mut left: Vec<usize> = (0..adapters.len()).collect();
        let mut keep = |wanted: &dyn Fn(usize, &Facts) -> bool, otherwise: String| {
            left.retain(|&index| wanted(index, adapters[index]));
            if left.is_empty() { Err(Error::input(otherwise)) } else { Ok(()) }
        };
        keep(
            &|index, facts| self.admits(index, facts),
            format!("{} matches no adapter. Use part of one of: {names}", self.given),
        )?;
        // A number names one card, whatever the environment says.
        let visible = self.visible.among(adapters);
        let hidden = format!(
            "with {}, none of {names} may be used. List the cards there by number, or give --adapter a number from \
             `motes devices`",
            self.visible.describe()
        );
        let has_hardware = adapters
            .iter()
            .enumerate()
            .any(|(index, facts)| self.admits(index, facts) && !facts.is_software());
        // A software adapter is no stand-in for cards that are hidden.
        let is_stand_in =
            |facts: &Facts| visible.len() < adapters.len() && has_hardware && facts.is_software();
        keep(
            &|index, facts| self.number.is_some() || (visible.contains(&index) && !is_stand_in(facts)),
            hidden,
        )?;
        keep(
            &|_, facts| accept_software || !facts.is_software(),
            format!(
                "no hardware GPU was found, and the CPU kernels are faster than the software adapter {names}"
            ),
        )?;
        keep(
            &|_, facts| precision == Precision::F32 || facts.has_f64,
            format!("f64 is not offered by {names}. It runs with --backend cpu"),
        )?;
        // One card may be listed for several interfaces, and a slower kind would hold the other ranks up.
        let best = adapters[left[0]];
        left.retain(|&index| (adapters[index].kind, adapters[index].api) == (best.kind, best.api));
        Ok(left[self.local_rank % left.len()])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_take_different_cards_unless_told_otherwise() {
        let card = |name: &str| Facts { name: name.into(), ..Facts::typical() };
        let machine = [
            card("RTX 4090"),
            card("RTX 4090"),
            card("Radeon"),
            Facts { api: wgpu::Backend::Dx12, ..card("RTX 4090") },
            Facts { kind: wgpu::DeviceType::IntegratedGpu, ..card("Iris") },
        ];
        let taken = |flag| {
            [0, 1, 2, 3].map(|rank| {
                Choice::new(Some(flag), rank).among(&machine.each_ref(), Precision::F32, false).ok()
            })
        };
        assert_eq!(taken(""), [0, 1, 2, 0].map(Some));
        assert_eq!(taken("4090"), [0, 1, 0, 1].map(Some));
        assert_eq!(taken("2, iris"), [2, 4, 2, 4].map(Some));
        assert_eq!(taken("1,5"), [Some(1), None, Some(1), None]);
    }

    #[test]
    fn only_the_cards_of_the_job_are_taken() {
        let card =
            |maker, bus: &str| Facts { maker, bus_address: format!("0000:{bus}:00.0"), ..Facts::typical() };
        let software = Facts { kind: wgpu::DeviceType::Cpu, ..Facts::typical() };
        let machine = |maker| [card(maker, "c1"), card(maker, "07"), card(maker, "4e"), software.clone()];
        let taken = |maker, flag, set: &[(&str, &str)]| {
            [0, 1].map(|rank| {
                let visible =
                    VisibleCards::read(&|name| set.iter().find(|one| one.0 == name).map(|one| one.1.into()));
                let choice = Choice { visible, ..Choice::new(Some(flag), rank) };
                choice
                    .among(&machine(maker).each_ref(), Precision::F32, true)
                    .map_err(|error| error.to_string())
            })
        };
        let (nvidia, amd, cuda) = (0x10de, 0x1002, "CUDA_VISIBLE_DEVICES");
        assert_eq!(taken(nvidia, "", &[(cuda, "0")]), [Ok(1), Ok(1)]);
        assert_eq!(taken(nvidia, "", &[(cuda, "1,2")]), [Ok(0), Ok(2)]);
        assert_eq!(taken(nvidia, "", &[(cuda, "4,5,6")]), [Ok(0), Ok(1)]);
        assert_eq!(taken(nvidia, "2", &[(cuda, "0")]), [Ok(2), Ok(2)]);
        assert_eq!(taken(amd, "", &[(cuda, "")]), [Ok(0), Ok(1)]);
        assert_eq!(
            taken(amd, "", &[("ROCR_VISIBLE_DEVICES", "1,2"), ("HIP_VISIBLE_DEVICES", "0")]),
            [Ok(2), Ok(2)]
        );
        assert_eq!(taken(0x8086, "", &[("ZE_AFFINITY_MASK", "2.0,2.1")]), [Ok(0), Ok(0)]);
        for list in ["", "-1", "NoDevFiles", "GPU-5ebe9f43"] {
            let [refusal, _] = taken(nvidia, "", &[(cuda, list)]);
            assert!(refusal.unwrap_err().contains(cuda), "{list}");
        }
    }
}
