//! The transition systems that are searched.

/// A model with its parameters. Each has a reliable, unordered network.
#[derive(Clone, Debug)]
pub enum Instance {
    StockRicartAgrawala { nodes: u8, rounds: u8 },
    RicartAgrawala { nodes: u8, rounds: u8 },
    Capture { wants: Vec<Vec<u32>> },
    Slotting { wants: Vec<Vec<u32>>, rounds: u8 },
    Register { servers: u8, clients: u8 },
}
