//! Says where a key belongs that was written in the wrong table. TOML puts every key under the last heading, so this
//! is the commonest slip in a file that grows.

use serde_json::Value as Json;

use super::Problems;

/// Stands in a path for a name of the user's own.
const ANY: &str = "*";

impl Problems {
    /// Runs `read`, which reads a file of this schema, and places the strays that it notes.
    pub fn placing_strays<T>(&mut self, schema: fn() -> Json, name: &str, read: impl FnOnce(&mut Self) -> T) -> T {
        let mut found = Self::default();
        let value = read(&mut found);
        found.place_strays(schema, name);
        self.0.extend(found.0);
        value
    }

    /// Replaces the hint of each unknown key that the format has above or below the table that it stands in.
    /// `name` stands for a name of the user's own where the key's path doesn't give it.
    fn place_strays(&mut self, schema: fn() -> Json, name: &str) {
        if self.0.iter().all(|problem| problem.stray.is_none()) {
            return;
        }
        let schema = schema();
        let mut homes = Vec::new();
        walk(&schema, &mut Vec::new(), &mut homes);
        for problem in &mut self.0 {
            let Some((path, is_table)) = problem.stray.take().map(|stray| *stray) else { continue };
            let path: Vec<_> = path.split('.').collect();
            let mut hints: Vec<_> = homes
                .iter()
                .filter(|home| is_table || !home.is_section)
                .filter_map(|home| heading(home, &path, name))
                .collect();
            hints.dedup();
            if (1..=2).contains(&hints.len()) {
                problem.hint = Some(hints.join(", or "));
            }
        }
    }
}

/// A key of the format.
struct Home<'a> {
    path: Vec<&'a str>,
    is_section: bool,
}

fn walk<'a>(schema: &'a Json, path: &mut Vec<&'a str>, homes: &mut Vec<Home<'a>>) {
    let named = schema["properties"].as_object().into_iter().flatten().map(|(key, schema)| (key.as_str(), schema));
    for (key, schema) in named.chain(Some((ANY, &schema["additionalProperties"])).filter(|(_, any)| any.is_object())) {
        path.push(key);
        homes.push(Home { path: path.clone(), is_section: schema["type"] == "object" });
        walk(schema, path, homes);
        path.pop();
    }
    schema["anyOf"].as_array().into_iter().flatten().for_each(|form| walk(form, path, homes));
}

/// What to write instead, if `home` is the stray key's.
fn heading(home: &Home<'_>, stray: &[&str], name: &str) -> Option<String> {
    let ((key, table), (typed, here)) = (home.path.split_last()?, stray.split_last()?);
    let agrees = |(known, written): (&&str, &&str)| *known == ANY || known.eq_ignore_ascii_case(written);
    if !key.eq_ignore_ascii_case(typed) || !table.iter().zip(here).all(agrees) {
        return None;
    }
    let own = |(depth, part): (usize, &&str)| {
        String::from(if *part == ANY { here.get(depth).copied().unwrap_or(name) } else { part })
    };
    let table: Vec<_> = table.iter().enumerate().map(own).collect();
    Some(match (home.is_section, table.join(".")) {
        (true, table) if table.is_empty() => format!("write it as [{key}]"),
        (true, table) => format!("write it as [{table}.{key}]"),
        (false, table) if table.is_empty() => "move it to the top of the file, above every [heading]".to_owned(),
        (false, table) => format!("move it under [{table}]"),
    })
}
