pub(super) fn run(_: &std::path::Path) -> anyhow::Result<()> {
    anyhow::bail!("not written yet")
}
