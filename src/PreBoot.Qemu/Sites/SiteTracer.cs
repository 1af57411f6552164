using System.Buffers.Binary;
using Iced.Intel;

namespace PreBoot.Qemu;

/// <summary>
/// Finds the few sites that matter in compiled code. It starts at each instruction that puts a microcode MSR's number into a
/// register, and follows it along every branch, through copies and into calls, until it is in ECX at an RDMSR or WRMSR.
/// </summary>
internal sealed class SiteTracer
{
    /// <summary>Compilers set a constant close to its use, and a helper gets to the point quickly.</summary>
    private const int InstructionsPerWalk = 256;
    private const int MaxCallDepth = 3;

    /// <summary>A kernel takes under a tenth of this. It bounds the time that a crafted file can take.</summary>
    private const int InstructionsInAll = 20_000_000;

    /// <summary>A kernel has a few dozen. This bounds the memory.</summary>
    private const int MaxUses = 10 * MsrSites.Limit;

    /// <summary>A jump further than this leaves the function, so it is a tail call.</summary>
    private const long FunctionReach = 4096;

    private readonly RegionDecoder[] regions;
    private readonly NumberFlow flow;
    private readonly Dictionary<(ulong Function, Holders Holders), MsrUse?> helpers = [];
    private int budget = InstructionsInAll;

    private SiteTracer(IEnumerable<CodeRegion> code, bool followsStack)
    {
        regions = [.. code.Select(region => new RegionDecoder(region))];
        flow = new NumberFlow(followsStack);
    }

    /// <summary>The accesses to each of some MSRs, and the calls that lead to one.</summary>
    /// <param name="code">The guest.</param>
    /// <param name="msrs">Their numbers.</param>
    /// <param name="followsStack">Whether a number may travel on the stack, as it does in firmware.</param>
    public static ILookup<uint, MsrUse> Trace(IEnumerable<CodeRegion> code, IEnumerable<uint> msrs, bool followsStack)
    {
        var tracer = new SiteTracer(code, followsStack);
        var uses =
            from msr in msrs
            from region in tracer.regions
            from source in tracer.flow.SourcesOf(msr, region)
            from use in tracer.UsesFrom(source.NextIP, NumberFlow.HoldersAtSource(source), depth: 0)
            select (Msr: msr, Use: use);
        return uses.Distinct().Take(MaxUses).ToLookup(each => each.Msr, each => each.Use);
    }

    /// <summary>The MSR accesses, and the calls that lead to one, which the number in these registers can reach.</summary>
    private IEnumerable<MsrUse> UsesFrom(ulong start, Holders holdersAtStart, int depth)
    {
        Queue<Place> pending = new([new Place(start, holdersAtStart)]);
        HashSet<Place> seen = [];
        while (seen.Count < InstructionsPerWalk && budget > 0 && pending.TryDequeue(out Place place))
        {
            if (place.Holders.IsEmpty || !seen.Add(place) || RegionAt(place.Address) is not { } code)
            {
                continue;
            }

            budget--;
            Instruction instruction = code.At(place.Address);
            bool isCall = instruction.FlowControl is FlowControl.Call or FlowControl.IndirectCall;
            bool isTailCall = IsTailCall(instruction);
            if (instruction.IsMsrAccess && place.Holders.Has(Register.ECX))
            {
                yield return new MsrUse(place.Address, IsWrite: instruction.Code == Code.Wrmsr, IsCall: false, place.After);
            }
            else if ((isCall || isTailCall) && FirstUseBehind(instruction, place.Holders, depth) is { } inside)
            {
                yield return new MsrUse(place.Address, inside.IsWrite, IsCall: true);
            }

            // Whatever a callee may change, the compiler sets again before it uses it. So calls need no calling convention here.
            Holders holders = flow.After(instruction, place.Holders);
            if (isCall && depth == 0)
            {
                // What was pushed was for this call. Inside a helper, it stays the helper's own argument.
                holders = holders with { Stack = false };
            }

            if (instruction.FlowControl == FlowControl.Next)
            {
                pending.Enqueue(new(instruction.NextIP, holders, instruction.IsMsrAccess ? place.Address : place.After));
            }
            else if (isCall || instruction.FlowControl == FlowControl.ConditionalBranch)
            {
                pending.Enqueue(new(instruction.NextIP, holders));
            }

            if (!isTailCall && instruction.FlowControl is FlowControl.UnconditionalBranch or FlowControl.ConditionalBranch)
            {
                pending.Enqueue(new(instruction.NearBranchTarget, holders));
            }
        }
    }

    private static bool IsTailCall(Instruction instruction) =>
        instruction.FlowControl == FlowControl.IndirectBranch
        || (instruction.IsJmpNear
            && (long)(instruction.NearBranchTarget - instruction.IP) is > FunctionReach or < -FunctionReach);

    private MsrUse? FirstUseBehind(Instruction call, Holders holders, int depth)
    {
        if (depth == MaxCallDepth || TargetOf(call) is not { } function)
        {
            return null;
        }

        // A search that the depth limit cut short says nothing about one that starts higher up, so it is not remembered.
        if (!helpers.TryGetValue((function, holders), out MsrUse? use))
        {
            use = UsesFrom(function, holders, depth + 1).FirstOrDefault();
            if (use is not null || depth == 0)
            {
                helpers[(function, holders)] = use;
            }
        }

        return use;
    }

    /// <summary>
    /// A call through a global pointer goes where the pointer points at first, as Linux's paravirt table does on hardware.
    /// </summary>
    private ulong? TargetOf(Instruction call)
    {
        if (call.Op0Kind != OpKind.Memory)
        {
            return call.Op0Kind == OpKind.Register ? null : call.NearBranchTarget;
        }

        bool isGlobal = call.IsIPRelativeMemoryOperand || (call.MemoryBase == Register.None && call.MemoryIndex == Register.None);
        if (!isGlobal || RegionAt(call.MemoryDisplacement64)?.Region is not { } data)
        {
            return null;
        }

        ReadOnlySpan<byte> pointer = data.Bytes.Span[(int)(call.MemoryDisplacement64 - data.Address)..];
        return pointer.Length < sizeof(ulong) ? null
            : data.Bitness == 64 ? BinaryPrimitives.ReadUInt64LittleEndian(pointer)
            : BinaryPrimitives.ReadUInt32LittleEndian(pointer);
    }

    private RegionDecoder? RegionAt(ulong address)
    {
        foreach (RegionDecoder code in regions)
        {
            if (code.Region.Contains(address))
            {
                return code;
            }
        }

        return null;
    }

    /// <param name="Address">The next instruction.</param>
    /// <param name="Holders">What holds the number.</param>
    /// <param name="After">The last MSR access on the way here, if no branch came after it.</param>
    private readonly record struct Place(ulong Address, Holders Holders, ulong? After = null);
}

/// <summary>A place that an MSR's number reaches.</summary>
/// <param name="Address">The instruction.</param>
/// <param name="IsWrite">Whether the MSR is written.</param>
/// <param name="IsCall">Whether the instruction is not the access itself, but a call that leads to it.</param>
/// <param name="After">The last MSR access on the way here, if no branch came after it.</param>
internal sealed record MsrUse(ulong Address, bool IsWrite, bool IsCall, ulong? After = null);
