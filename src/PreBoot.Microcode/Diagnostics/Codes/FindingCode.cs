namespace PreBoot.Microcode;

/// <summary>
/// The catalogue of finding codes, in one part for each range. A released code keeps its meaning, and a test holds
/// docs/finding-codes.md against the catalogue.
/// </summary>
internal static partial class FindingCode;
