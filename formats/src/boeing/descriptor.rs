//! Fortran's format descriptors, such as `(16I5)` and `(1P,3D24.15)`.

use std::ops::Range;

/// No line of a real file comes near this width.
const MOST_COLUMNS: usize = 4096;
const MOST_DEPTH: usize = 4;

/// The columns of one number on a line, and how to read it.
#[derive(Clone)]
pub struct Field {
    pub columns: Range<usize>,
    /// The digits that follow the decimal point, if the number is written without one.
    pub decimals: usize,
    /// A number that is written without an exponent is divided by ten to this power.
    pub scale: i32,
}

/// The fields of a line, of which there is at least one.
pub fn parse(descriptor: &str) -> Option<Vec<Field>> {
    let text = descriptor.replace(' ', "").to_ascii_uppercase();
    let mut parser = Parser { rest: text.strip_prefix('(')?, fields: Vec::new(), end: 0, scale: 0 };
    parser.group(0).filter(|_| text.len() <= 80 && parser.rest.is_empty())?;
    Some(parser.fields).filter(|fields| !fields.is_empty())
}

struct Parser<'a> {
    rest: &'a str,
    fields: Vec<Field>,
    /// The columns taken so far.
    end: usize,
    scale: i32,
}

impl Parser<'_> {
    fn skip(&mut self, letters: &[char]) -> bool {
        self.rest.strip_prefix(letters).map(|rest| self.rest = rest).is_some()
    }

    fn number(&mut self) -> Option<usize> {
        let digits = self.rest.bytes().take_while(u8::is_ascii_digit).count();
        let number = self.rest[..digits].parse().ok().filter(|&number| number <= MOST_COLUMNS)?;
        self.rest = &self.rest[digits..];
        Some(number)
    }

    /// Reads items up to the closing bracket.
    fn group(&mut self, depth: usize) -> Option<()> {
        while !self.skip(&[')']) {
            let (is_negative, count) = (self.skip(&['-']), self.number());
            let (first, start) = (self.fields.len(), self.end);
            if self.skip(&['P']) {
                self.scale = count? as i32 * if is_negative { -1 } else { 1 };
            } else if self.skip(&['X']) {
                self.end += count.unwrap_or(1);
            } else if self.skip(&['(']) {
                // Later lines start again from the last group, so only a leading one keeps them alike.
                (start == 0 && depth < MOST_DEPTH).then(|| self.group(depth + 1))??;
                self.repeat(first, start, count.unwrap_or(1))?;
            } else {
                self.field()?;
                self.repeat(first, start, count.unwrap_or(1))?;
            }
            self.skip(&[',']);
        }
        Some(())
    }

    fn field(&mut self) -> Option<()> {
        let is_integer = self.skip(&['I']);
        if !is_integer {
            self.skip(&['E', 'D', 'F', 'G']).then_some(())?;
            self.skip(&['S', 'N']);
        }
        let width = self.number().filter(|&width| width > 0)?;
        let decimals = if self.skip(&['.']) { self.number()? } else { 0 };
        if self.skip(&['E']) {
            self.number()?;
        }
        let (decimals, scale) = if is_integer { (0, 0) } else { (decimals, self.scale) };
        self.fields.push(Field { columns: self.end..self.end + width, decimals, scale });
        self.end += width;
        Some(())
    }

    /// Makes `count` copies in all of the item that began with field `first`, in column `start`.
    fn repeat(&mut self, first: usize, start: usize, count: usize) -> Option<()> {
        let (width, item) = (self.end - start, self.fields[first..].to_vec());
        self.end = Some(start + width * count).filter(|&end| count > 0 && end <= MOST_COLUMNS)?;
        for shift in (1..count).map(|copy| copy * width) {
            self.fields.extend(item.iter().map(|field| {
                let columns = field.columns.start + shift..field.columns.end + shift;
                Field { columns, ..*field }
            }));
        }
        Some(())
    }
}
