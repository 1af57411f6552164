using PreBoot.Microcode;

namespace PreBoot.Packaging;

/// <summary>A processor on which a file is tried.</summary>
/// <param name="Cpu">Its kind.</param>
/// <param name="Due">The newest patch that the file has for it, on one side of AMD's signing cutoff.</param>
internal sealed record Probe(CpuIdentity Cpu, Patch Due)
{
    /// <summary>What it runs at reset: one revision less than is due, so that no other patch of the file will do.</summary>
    public uint Running
    {
        get
        {
            uint before = Due.Revision - 1;
            if (Cpu.Vendor == Vendor.Intel)
            {
                // No processor in the field runs a negative, pre-production revision.
                return (int)Due.Revision > 0 ? before : 0;
            }

            bool isSameKind = before >> 8 == Due.Revision >> 8 && SigningCutoff.AreOnSameSide(Due.Revision, before);
            return isSameKind ? before : Due.Revision;
        }
    }
}
