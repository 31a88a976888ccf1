pub(super) fn run(_: &super::Bench) -> anyhow::Result<()> {
    anyhow::bail!("not written yet")
}
