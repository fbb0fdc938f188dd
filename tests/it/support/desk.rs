//! Running the program in a folder of its own, and reading what it writes.

use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use super::library::shipped;

/// An empty working folder for the program.
pub struct Desk(TempDir);

pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    /// Asserts the exit status, and that the messages hold each of `words`.
    #[track_caller]
    pub fn expect(self, status: i32, words: &[&str]) -> Self {
        let said = format!("{}{}", self.stdout, self.stderr);
        assert_eq!(self.status, Some(status), "{said}");
        assert!(!said.contains("panicked"), "{said}");
        for word in words {
            assert!(said.contains(word), "{word:?} is missing from: {said}");
        }
        self
    }
}

impl Desk {
    /// With `text` in `case.ron`.
    pub fn with_case(text: impl AsRef<[u8]>) -> Self {
        let desk = Self(TempDir::new().unwrap());
        std::fs::write(desk.path("case.ron"), text).unwrap();
        desk
    }

    pub fn with_shipped(name: &str) -> Self {
        Self::with_case(std::fs::read(shipped(name)).unwrap())
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_motes"));
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    pub fn motes(&self, arguments: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    /// Runs `case.ron` into `out`.
    pub fn run(&self, backend: &str, more: &[&str]) -> Outcome {
        self.motes(&[&["run", "case.ron", "--out", "out", "--backend", backend], more].concat())
    }

    pub fn read(&self, file: &str) -> String {
        std::fs::read_to_string(self.path(file)).unwrap()
    }

    pub fn summary(&self) -> serde_json::Value {
        serde_json::from_str(&self.read("out/summary.json")).unwrap()
    }

    /// The names in a folder, sorted.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The rows of an RGB picture.
    pub fn picture(&self, file: &str) -> Vec<Vec<[u8; 3]>> {
        let bytes = std::io::Cursor::new(std::fs::read(self.path(file)).unwrap());
        let mut reader = png::Decoder::new(bytes).read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        let frame = reader.next_frame(&mut pixels).unwrap();
        assert_eq!(frame.color_type, png::ColorType::Rgb);
        pixels.chunks(frame.line_size).map(|row| row.as_chunks().0.to_vec()).collect()
    }

    /// One column of a CSV file, which must have rows.
    pub fn column(&self, file: &str, name: &str) -> Vec<f64> {
        let text = self.read(file);
        let mut rows = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
        let index = rows.next().unwrap().iter().position(|heading| *heading == name).unwrap();
        let column = Vec::from_iter(rows.map(|row| row[index].parse().unwrap()));
        assert!(!column.is_empty(), "{file} has no rows");
        column
    }

    /// One array of an `.npz` file, with x varying fastest.
    pub fn array(&self, file: &str, name: &str) -> Vec<f64> {
        let mut archive = zip::ZipArchive::new(std::fs::File::open(self.path(file)).unwrap()).unwrap();
        let array = npyz::NpyFile::new(archive.by_name(&format!("{name}.npy")).unwrap()).unwrap();
        assert!(!array.shape().contains(&0), "{name} of {file} is empty");
        assert!(array.shape().len() < 2 || array.order() == npyz::Order::Fortran);
        match array.try_data::<f32>() {
            Ok(single) => single.map(|value| value.unwrap().into()).collect(),
            Err(double) => double.into_vec().unwrap(),
        }
    }
}
