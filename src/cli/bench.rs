#[derive(clap::Args)]
pub struct Arguments {}
pub fn bench(_: &Arguments) -> crate::Result<()> {
    Ok(())
}
