using System.Runtime.InteropServices;
using PreBoot.Microcode;
using static PreBoot.Hardware.MailboxProtocol;

namespace PreBoot.Hardware;

/// <summary>A package's staging device. It asks for an image chunk by chunk, and keeps it once it is whole and valid.</summary>
internal sealed class StagingMailbox(Machine machine, Package package)
{
    public const ulong FirstAddress = 0xA000_0000;
    public const ulong Stride = 0x1000;

    private static readonly TimeSpan Latency = TimeSpan.FromMicroseconds(20);

    private readonly List<uint> request = [];
    private readonly Queue<uint> response = [];
    private readonly Queue<uint> wantedOffsets = [];
    private byte[]? image;
    private uint expectedOffset;
    private uint status;
    private VirtualTime readyAt;
    private Patch? knownToMatch;

    public ulong Address => FirstAddress + ((ulong)package.Number * Stride);

    /// <summary>The image that was last staged whole.</summary>
    public IntelPatch? Staged
    {
        get;
        set => (field, knownToMatch) = (value, null);
    }

    /// <summary>The mailbox whose page has an address.</summary>
    public static StagingMailbox? At(Machine machine, ulong address)
    {
        // An address below the first mailbox wraps round to a huge number.
        ulong package = (address - FirstAddress) / Stride;
        return package < (ulong)machine.Packages.Count ? machine.Packages[(int)package].Mailbox : null;
    }

    public bool Holds(Patch patch)
    {
        if (knownToMatch != patch && Staged?.HasSameBytes(patch) == true)
        {
            knownToMatch = patch;
        }

        return knownToMatch == patch;
    }

    public uint Read(ulong register) => register switch
    {
        Status when IsAnswerDue => status,
        ReadData when IsAnswerDue && response.TryPeek(out uint dword) => dword,
        _ => 0,
    };

    public void Write(ulong register, uint value)
    {
        if (register == WriteData && request.Count <= RequestHeaderDwords + (MaxChunk / 4))
        {
            request.Add(value);
        }
        else if (register == ReadData)
        {
            response.TryDequeue(out _);
        }
        else if (register == Control && (value & ControlAbort) != 0)
        {
            request.Clear();
            response.Clear();
            wantedOffsets.Clear();
            (image, expectedOffset, status, Staged) = (null, 0, 0, null);
        }
        else if (register == Control && (value & ControlGo) != 0)
        {
            Answer();
            request.Clear();
        }
    }

    private bool IsAnswerDue => machine.Now.SincePowerOn >= readyAt.SincePowerOn;

    private bool Has(StagingFaultKind fault) => machine.Faults.Has(fault, package.Number, machine.Stage);

    private void Answer()
    {
        response.Clear();
        readyAt = machine.Now + Latency;
        status = IsRequestFramed() ? StatusReady : StatusError;
        if (Has(StagingFaultKind.NoAnswer))
        {
            status = 0;
        }

        if (status != StatusReady)
        {
            return;
        }

        ReadOnlySpan<byte> chunk = MemoryMarshal.AsBytes(CollectionsMarshal.AsSpan(request)[RequestHeaderDwords..]);
        bool isGood = Accept(chunk) && !Has(StagingFaultKind.ErrorBit);
        expectedOffset = isGood ? TakeNextOffset() : 0;
        if (expectedOffset == EndOffset && !Has(StagingFaultKind.BadHeader))
        {
            Staged = Validate();
            isGood = Staged is not null;
        }

        response.Enqueue(Has(StagingFaultKind.BadHeader) ? ~HeaderTag : HeaderTag);
        response.Enqueue(ResponseDwords);
        response.Enqueue(expectedOffset);
        response.Enqueue(!isGood ? ResponseError : expectedOffset == EndOffset ? ResponseSuccess : ResponseProgress);
    }

    private uint TakeNextOffset()
    {
        if (Has(StagingFaultKind.EndlessRetransmission))
        {
            return 0;
        }

        if (Has(StagingFaultKind.BadOffset))
        {
            return (uint)(image!.Length + MaxChunk);
        }

        return wantedOffsets.TryDequeue(out uint next) ? next : EndOffset;
    }

    private bool IsRequestFramed() =>
        request is [HeaderTag, var size, LoadCommand, 0, _, ..] && size == request.Count
            && size <= RequestHeaderDwords + (MaxChunk / 4);

    /// <summary>Files a chunk under the offset that was asked for. The first one brings the header, and so the size.</summary>
    private bool Accept(ReadOnlySpan<byte> chunk)
    {
        if (image is null && IntelHeader.IsSound(chunk))
        {
            image = new byte[new IntelHeader(chunk).TotalSize];
            PlanRequests(image.Length);
        }

        if (image is null || chunk.Length != Math.Min(MaxChunk, image.Length - (long)expectedOffset))
        {
            return false;
        }

        chunk.CopyTo(image.AsSpan((int)expectedOffset));
        return true;
    }

    private void PlanRequests(int size)
    {
        if (Has(StagingFaultKind.RepeatsChunk))
        {
            wantedOffsets.Enqueue(0);
        }

        IEnumerable<int> chunks = Enumerable.Range(1, (size - 1) / MaxChunk);
        foreach (int chunk in Has(StagingFaultKind.OutOfOrder) ? chunks.Reverse() : chunks)
        {
            wantedOffsets.Enqueue((uint)(chunk * MaxChunk));
        }
    }

    private IntelPatch? Validate() =>
        IntelPatch.Parse(image.AsSpan().ToArray(), new PatchOrigin("staging mailbox"), out _) is { } patch
        && patch.Verify().Count == 0 && patch.Fits(package.Processors[0].Identity)
            ? patch
            : null;
}
