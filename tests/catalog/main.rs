//! Tests that every model in the catalog gets. What differs between models is data, in `large/`.

mod agreement;
mod binary;
mod data;
mod large;
mod schedules;
mod traces;
