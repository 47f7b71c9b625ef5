"""What asv tracks. It runs against older commits too, so it uses only the public interface."""
