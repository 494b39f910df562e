"""What the readers share: from a `Source` of bytes, through a `Scanner`, to a `RawMesh`."""
