//! Changing values in TOML that somebody has commented.

use toml_edit::{Array, Item, RawString, TableLike, Value};

/// Sets or removes a key. The comments around it and within it stay either way.
pub(super) fn put(table: &mut dyn TableLike, key: &str, value: Option<Value>) {
    match (value, table.get_mut(key).and_then(Item::as_value_mut)) {
        (Some(Value::Array(entries)), Some(Value::Array(old))) if old.to_string().contains('\n') => {
            refill(old, &entries)
        }
        (Some(value), Some(old)) if is_same(old, &value) => {}
        (Some(mut value), Some(old)) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        }
        (Some(value), None) => drop(table.insert(key, Item::Value(value))),
        (None, _) => remove(table, key),
    }
}

fn is_same(a: &Value, b: &Value) -> bool {
    (a.is_str() || a.is_integer()) && (a.as_str(), a.as_integer()) == (b.as_str(), b.as_integer())
}

fn text(raw: Option<&RawString>) -> &str {
    raw.and_then(RawString::as_str).unwrap_or_default()
}

/// Hands the key's comments to the next key or, if there is none, to the last.
fn remove(table: &mut dyn TableLike, key: &str) {
    let above = text(table.key(key).and_then(|key| key.leaf_decor().prefix())).to_string();
    let value = table.get(key).and_then(Item::as_value).map(Value::to_string).unwrap_or_default();
    // None of the values that are ever removed has a # of its own.
    let within: String =
        value.lines().filter_map(|line| Some(format!("{}\n", &line[line.find('#')?..]))).collect();
    let heir = table.iter().map(|entry| entry.0).skip_while(|&other| other != key).nth(1).map(String::from);
    table.remove(key);
    let heir = heir.or_else(|| table.iter().last().map(|entry| entry.0.into()));
    if let Some(mut heir) = heir.and_then(|heir| table.key_mut(&heir))
        && (above.contains('#') || !within.is_empty())
    {
        let own = text(heir.leaf_decor().prefix()).to_string();
        heir.leaf_decor_mut().set_prefix(format!("{above}{within}{own}"));
    }
}

/// Makes a list that is spread over lines hold `entries`. The comment beside an entry is part of what comes
/// before the next one.
fn refill(list: &mut Array, entries: &Array) {
    let mut orphaned = String::new();
    let old: Vec<Value> = list.iter().cloned().collect();
    list.clear();
    for value in old {
        orphaned += text(value.decor().prefix());
        let after = text(value.decor().suffix()).to_string();
        if entries.iter().any(|entry| is_same(entry, &value)) {
            list.push_formatted(value.decorated(std::mem::take(&mut orphaned), ""));
        } else {
            orphaned = orphaned.trim_end().into();
            orphaned += if orphaned.contains('#') { "\n" } else { "" };
        }
        orphaned += &after;
    }
    orphaned += text(Some(list.trailing()));
    for (index, entry) in entries.iter().enumerate() {
        if index < list.len() {
            list.replace(index, entry.clone());
        } else {
            let before = format!("{}\n    ", std::mem::replace(&mut orphaned, "\n".into()).trim_end());
            list.push_formatted(entry.clone().decorated(before, ""));
        }
    }
    list.set_trailing_comma(!list.is_empty());
    list.set_trailing(orphaned);
}
