//! A long message as several short ones. The first piece that is not full is the last.

/// Pieces of `size` bytes, and then the rest, which may be empty.
pub(super) fn split(bytes: &[u8], size: usize) -> impl Iterator<Item = &[u8]> {
    let full = bytes.chunks_exact(size);
    let rest = full.remainder();
    full.chain([rest])
}

/// The message whose pieces `receive` gives in turn.
pub(super) fn join(mut receive: impl FnMut() -> Vec<u8>, size: usize) -> Vec<u8> {
    let mut message = receive();
    let mut last = message.len();
    while last == size {
        let piece = receive();
        last = piece.len();
        message.extend(piece);
    }
    message
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_of_any_length_arrive_whole_and_apart() {
        let messages: Vec<Vec<u8>> = (0..=13).map(|length| (0..length).collect()).collect();
        let mut wire = messages.iter().flat_map(|message| split(message, 4));
        for message in &messages {
            let receive = || {
                wire.next()
                    .filter(|piece| piece.len() <= 4)
                    .unwrap()
                    .to_vec()
            };
            assert_eq!(&join(receive, 4), message);
        }
        assert_eq!(wire.next(), None);
    }
}
