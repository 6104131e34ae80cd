//! Findings as JUnit XML: a suite for each model, and a case for each check.

use std::io;

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::{Finding, Status};

type Xml = Writer<Vec<u8>>;

pub(crate) fn junit(findings: &[Finding]) -> io::Result<Vec<u8>> {
    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    group(&mut xml, "testsuites", "comity", findings, |xml| {
        for suite in findings.chunk_by(|a, b| a.settings.model == b.settings.model) {
            let cases = |xml: &mut Xml| suite.iter().try_for_each(|finding| case(xml, finding));
            group(xml, "testsuite", &suite[0].settings.model, suite, cases)?;
        }
        Ok(())
    })?;
    xml.get_mut().push(b'\n');
    Ok(xml.into_inner())
}

fn group(
    xml: &mut Xml,
    tag: &str,
    name: &str,
    findings: &[Finding],
    content: impl FnOnce(&mut Xml) -> io::Result<()>,
) -> io::Result<()> {
    let count = |status| findings.iter().filter(|finding| finding.status == status).count();
    let seconds = findings.iter().fold(0.0, |sum, finding| sum + finding.seconds);
    xml.create_element(tag)
        .with_attribute(("name", &*text(name)))
        .with_attribute(("tests", &*findings.len().to_string()))
        .with_attribute(("failures", &*count(Status::Failed).to_string()))
        .with_attribute(("errors", &*count(Status::Inconclusive).to_string()))
        .with_attribute(("time", &*format!("{seconds:.3}")))
        .write_inner_content(content)
        .map(drop)
}

fn case(xml: &mut Xml, finding: &Finding) -> io::Result<()> {
    let case = xml
        .create_element("testcase")
        .with_attribute(("name", &*text(&finding.name)))
        .with_attribute(("classname", &*text(&finding.settings.model)))
        .with_attribute(("time", &*format!("{:.3}", finding.seconds)));
    let (tag, kind) = match finding.status {
        Status::Passed => return case.write_empty().map(drop),
        Status::Failed => ("failure", "unexpected"),
        // Not `skipped`, which a CI server shows as green.
        Status::Inconclusive => ("error", "inconclusive"),
    };
    let mut details = vec![finding.settings.to_string()];
    details.extend(finding.problems.iter().cloned());
    details.extend(finding.properties.iter().filter_map(|property| property.story.clone()));
    case.write_inner_content(|xml| {
        xml.create_element(tag)
            .with_attribute(("type", kind))
            .with_attribute(("message", &*text(&finding.problems.join("; "))))
            .write_text_content(BytesText::new(&text(&details.join("\n\n"))))
            .map(drop)
    })
    .map(drop)
}

/// Without styles, and without the characters that XML cannot hold even when escaped.
fn text(styled: &str) -> String {
    let forbidden = |c: char| (c.is_control() && c != '\n') || matches!(c, '\u{fffe}' | '\u{ffff}');
    anstream::adapter::strip_str(styled).to_string().replace(forbidden, "\u{fffd}")
}
