using System.Collections;
using Iced.Intel;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>
/// Finds every RDMSR and WRMSR that is not plainly about another MSR. It assumes nothing about how the code was made, so it
/// suits firmware and unknown kernels, at the price of needless stops.
/// </summary>
internal static class SiteSweep
{
    /// <summary>How far before an access the instruction that sets ECX is looked for.</summary>
    private const int MaxLeadIn = 64;

    /// <param name="code">The guest.</param>
    /// <param name="vendor">Whose MSRs matter.</param>
    /// <param name="decodesCleanly">Whether the code is all of one mode, with no data between the instructions.</param>
    public static MsrSites Find(IEnumerable<CodeRegion> code, Vendor vendor, bool decodesCleanly = false)
    {
        uint[] msrs = MsrBridge.MsrsOf(vendor);
        uint loadMsr = Msr.LoadTriggerOf(vendor).Index;
        HashSet<ulong> sites = [];
        bool mayLoad = false;
        foreach (CodeRegion region in code.Where(region => region.IsExecutable))
        {
            // Past the limit nothing was decoded, and all are kept for the caller to refuse.
            Dictionary<ulong, Access> accesses = AccessesIn(region);
            bool keepsUndecoded = !decodesCleanly || accesses.Count > MsrSites.Limit;
            foreach ((ulong address, Access access) in accesses)
            {
                if ((access.IsDecoded || keepsUndecoded) && (access.Msr is not { } msr || msrs.Contains(msr)))
                {
                    sites.Add(address);
                    mayLoad |= access.IsWrite && (access.Msr ?? loadMsr) == loadMsr;
                }
            }
        }

        return new MsrSites(sites, Leads: new HashSet<ulong>(), mayLoad);
    }

    private static Dictionary<ulong, Access> AccessesIn(CodeRegion region)
    {
        // Data, or code for another mode, can throw a decoder off the instructions, so the two opcodes count wherever they stand.
        Dictionary<ulong, Access> accesses = [];
        foreach (bool isWrite in (bool[])[false, true])
        {
            foreach (int offset in region.OffsetsOf([0x0F, isWrite ? MsrOpcode.Write : MsrOpcode.Read]).Take(MsrSites.Limit + 1))
            {
                accesses[region.Address + (ulong)offset] = new Access(isWrite);
            }
        }

        if (accesses.Count is > 0 and <= MsrSites.Limit)
        {
            ResolveConstants(region, accesses);
        }

        return accesses;
    }

    /// <summary>Gives an access its MSR if ECX is set just before it, and no jump in the region lands between the two.</summary>
    private static void ResolveConstants(CodeRegion region, Dictionary<ulong, Access> accesses)
    {
        var decoder = new RegionDecoder(region);
        var effects = new InstructionInfoFactory();
        var jumpTargets = new BitArray(region.Bytes.Length);
        List<(Instruction Source, Instruction Use)> pairs = [];
        Instruction? source = null;
        for (ulong address = region.Address; region.Contains(address);)
        {
            Instruction instruction = decoder.At(address);
            address += (ulong)Math.Max(instruction.Length, 1);
            if (instruction.IsMsrAccess)
            {
                // With a prefix, it starts before its opcode.
                accesses[instruction.IP] = new Access(instruction.Code == Code.Wrmsr, IsDecoded: true);
                if (source is { } known && instruction.IP - known.IP <= MaxLeadIn)
                {
                    pairs.Add((known, instruction));
                }
            }
            else if (instruction.MovedConstant is not null && instruction.Op0Register is Register.ECX or Register.RCX)
            {
                source = instruction;
            }
            else if (source is not null && MayChangeEcx(instruction, effects))
            {
                source = null;
            }

            if (instruction.FlowControl != FlowControl.Next && TargetOffset(instruction, region) is { } offset)
            {
                jumpTargets[offset] = true;
            }
        }

        foreach ((Instruction from, Instruction use) in pairs)
        {
            IEnumerable<int> between = Enumerable.Range((int)(from.IP - region.Address) + 1, (int)(use.IP - from.IP));
            if (!between.Any(jumpTargets.Get))
            {
                accesses[use.IP] = accesses[use.IP] with { Msr = from.MovedConstant };
            }
        }
    }

    private static int? TargetOffset(Instruction branch, CodeRegion region)
    {
        // A 16-bit target is an offset in the code segment, so go by the distance.
        ulong target = branch.Op0Kind == OpKind.NearBranch16
            ? branch.NextIP + (ulong)(short)(branch.NearBranch16 - branch.NextIP16)
            : branch.NearBranchTarget;
        return region.Contains(target) ? (int)(target - region.Address) : null;
    }

    private static bool MayChangeEcx(Instruction instruction, InstructionInfoFactory effects) =>
        instruction.FlowControl is not (FlowControl.Next or FlowControl.ConditionalBranch)
        || effects.GetInfo(instruction).GetUsedRegisters().Any(used =>
            used.Register.GetFullRegister() == Register.RCX && used.Access is not (OpAccess.Read or OpAccess.CondRead));

    private readonly record struct Access(bool IsWrite, bool IsDecoded = false, uint? Msr = null);
}

/// <summary>The byte that follows 0x0F.</summary>
internal static class MsrOpcode
{
    public const byte Write = 0x30;
    public const byte Read = 0x32;
}
