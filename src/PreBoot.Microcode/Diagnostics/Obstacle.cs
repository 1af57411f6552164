namespace PreBoot.Microcode;

/// <summary>What keeps a patch from loading, and how to clear it. Both are sentences.</summary>
internal sealed record Obstacle(string Cause, string Remedy);
