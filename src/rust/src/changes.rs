//! A long path's stored changes, to R and back. In a sheet, positions are counted from zero.

use conlasso_core::{Changes, Error, Event, Events, Kink, Sheet};
use extendr_api::prelude::{Conversions, List, Robj, list};

use crate::guard::{integers, new_integers, new_reals};
use crate::input::{Fields, malformed, numbers};
use crate::output::copy;

type Result<T> = std::result::Result<T, Error>;

pub struct Sheets(Vec<Fields>);

impl Sheets {
    pub fn new(sheets: &List) -> Result<Self> {
        let fields = sheets.values().map(|sheet| sheet.as_list().map(|list| Fields::new(&list)));
        fields.collect::<Option<_>>().map(Self).ok_or(malformed("object"))
    }

    pub fn read(&self) -> Result<Vec<Sheet<'_>>> {
        self.0.iter().map(read_sheet).collect()
    }
}

fn read_sheet(fields: &Fields) -> Result<Sheet<'_>> {
    let reals = |name: &str| numbers(fields.get(name), "object");
    let labels = |name: &str| integers(fields.get(name))?.ok_or(malformed("object"));
    let &[lower, upper] = reals("range")? else { return Err(malformed("object")) };
    Ok(Sheet {
        range: (lower, upper),
        first: labels("first")?.into(),
        born: reals("born")?.into(),
        level: reals("level")?.into(),
        slope: reals("slope")?.into(),
        heir: labels("heir")?.into(),
        moved: labels("moved")?.into(),
        moved_to: labels("moved_to")?.into(),
    })
}

fn whole<T>(items: &[T], of: impl Fn(&T) -> i32) -> Result<Robj> {
    new_integers(items.len(), |out| out.iter_mut().zip(items).for_each(|(x, item)| *x = of(item)))
}

fn write_sheet(sheet: &Sheet) -> Result<List> {
    let labels = |of: &[i32]| whole(of, |&label| label);
    Ok(list!(
        range = [sheet.range.0, sheet.range.1],
        first = labels(&sheet.first)?,
        born = copy(&sheet.born)?,
        level = copy(&sheet.level)?,
        slope = copy(&sheet.slope)?,
        heir = labels(&sheet.heir)?,
        moved = labels(&sheet.moved)?,
        moved_to = labels(&sheet.moved_to)?
    ))
}

pub fn write(changes: &Changes) -> Result<List> {
    let each = |of: fn(&Kink) -> f64| {
        let kinks = &changes.kinks;
        new_reals(kinks.len(), |out| out.iter_mut().zip(kinks).for_each(|(x, kink)| *x = of(kink)))
    };
    let kinks = list!(
        rho = each(|kink| kink.rho)?,
        df = each(|kink| kink.df)?,
        df_below = each(|kink| kink.df_below)?,
        objective = each(Kink::objective)?,
        penalty = each(|kink| kink.penalty)?,
        loss = each(|kink| kink.loss)?,
        kkt = each(|kink| kink.kkt)?
    );
    let sheets: Vec<List> = changes.sheets.iter().map(write_sheet).collect::<Result<_>>()?;
    let certified = whole(&changes.certified, |&at| at as i32 + 1)?;
    Ok(list!(kinks = kinks, certified = certified, sheets = List::from_values(sheets)))
}

/// Each limit is numbered from one, in the order of its variants.
pub fn events(events: &Events) -> Result<List> {
    let each = |of: fn(&Event) -> i32| whole(&events.list, of);
    Ok(list!(
        error = (),
        nonzero = whole(&events.nonzero, |&count| count as i32)?,
        kink = each(|event| event.kink as i32 + 1)?,
        limit = each(|event| event.limit as i32 + 1)?,
        index = each(|event| event.index as i32 + 1)?,
        is_loose_below = each(|event| event.is_loose_below.into())?
    ))
}
