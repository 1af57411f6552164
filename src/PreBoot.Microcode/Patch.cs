using System.Security.Cryptography;

namespace PreBoot.Microcode;

/// <summary>One microcode update: an immutable view of its bytes, with its header decoded.</summary>
public abstract class Patch
{
    private protected Patch(ReadOnlyMemory<byte> bytes, PatchOrigin origin, PatchTarget[] targets)
    {
        Bytes = bytes;
        Origin = origin;
        TargetArray = targets;
    }

    /// <summary>Whose processors it is for.</summary>
    public abstract Vendor Vendor { get; }

    /// <summary>The revision that a processor reports after loading it.</summary>
    public abstract uint Revision { get; }

    /// <summary>The date in its header.</summary>
    public abstract PatchDate Date { get; }

    /// <summary>The oldest running revision from which a late load is safe, or null if the patch names none.</summary>
    public abstract uint? MinimumRevision { get; }

    /// <summary>The processors that it is made for, the header's own first.</summary>
    public IReadOnlyList<PatchTarget> Targets => TargetArray;

    /// <summary>The whole patch, header included.</summary>
    public ReadOnlyMemory<byte> Bytes { get; }

    /// <summary>The length of <see cref="Bytes"/>.</summary>
    public int Size => Bytes.Length;

    /// <summary>Where it was found.</summary>
    public PatchOrigin Origin { get; }

    /// <summary>The SHA-256 of <see cref="Bytes"/>, in lower-case hexadecimal.</summary>
    public string Sha256 => field ??= Convert.ToHexStringLower(SHA256.HashData(Bytes.Span));

    /// <summary>Whether it was made by <see cref="SyntheticPatch"/>, and so must never reach a real processor.</summary>
    public bool IsSynthetic => Bytes.Span[HeaderSize..].StartsWith(SyntheticPatch.Marker);

    private protected abstract int HeaderSize { get; }

    private PatchTarget[] TargetArray { get; }

    /// <summary>Whether the patch is made for this processor. Revisions play no part.</summary>
    public bool Fits(CpuIdentity cpu)
    {
        foreach (PatchTarget target in TargetArray)
        {
            if (target.Signature == cpu.Signature && target.Admits(cpu.PlatformId))
            {
                return cpu.Vendor == Vendor;
            }
        }

        return false;
    }

    /// <summary>
    /// Whether it is an upgrade from a revision. Intel's are signed: a pre-production one is older than any other.
    /// </summary>
    public bool IsNewerThan(uint revision) => Vendor == Vendor.Intel ? (int)Revision > (int)revision : Revision > revision;

    /// <summary>Computes the checksums, and returns an error for each defect. None means that the patch is intact.</summary>
    public abstract IReadOnlyList<Finding> Verify();

    /// <summary>The revision and the first signature.</summary>
    public override string ToString() => $"patch {Hex.Dword(Revision)} for {Targets[0].Signature}";

    /// <summary>Whether any of its targets has the signature, whatever the platform.</summary>
    internal bool HasSignature(CpuSignature signature)
    {
        foreach (PatchTarget target in TargetArray)
        {
            if (target.Signature == signature)
            {
                return true;
            }
        }

        return false;
    }

    internal bool HasSameBytes(Patch other) => Revision == other.Revision && Bytes.Span.SequenceEqual(other.Bytes.Span);
}
