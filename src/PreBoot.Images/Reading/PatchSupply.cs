using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Patches among which one load chooses. A newer patch outside them is of no use to that load.</summary>
/// <param name="Name">What findings call them, such as <c>bios.rom (FIT)</c>.</param>
/// <param name="Patches">The intact ones.</param>
internal sealed record PatchSupply(string Name, IReadOnlyList<Patch> Patches);
