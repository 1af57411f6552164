using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.X86;

namespace PreBoot.Firmware;

/// <summary>The memory services for binaries (PI volume 1, 4.6), and the move from temporary to permanent memory.</summary>
internal sealed class MemoryServices(BinaryHost host)
{
    /// <summary>The most that one CopyMem or SetMem, or a region of patches, may span.</summary>
    public const int MaxTransfer = 256 << 20;

    public const int TemporaryHeapSize = 128 << 10, HeapSize = 1 << 20, StackSize = 128 << 10;

    private const int AllocationCost = 200;

    // EFI_MEMORY_TYPE.
    private const uint LoaderCode = 1, BootServicesData = 4, Reserved = 0, RuntimeCode = 5, RuntimeData = 6;
    private const uint AcpiReclaim = 9, AcpiNvs = 10;

    // New memory holds anything on hardware, so zeros would cover for a module that forgets to clear it. Large allocations
    // stay blank, which makes clearing them free: they are stacks and shadows.
    private static readonly byte[] Garbage = [.. Enumerable.Repeat(Core.DebugClearValue, 64 << 10)];

    private readonly Dictionary<ulong, (MemoryRegion Region, MemoryKind Kind)> allocations = [];
    private readonly HashSet<ulong> ofCore = [];
    private MemoryRegion? temporaryHeap;

    /// <summary>What a binary gave to InstallPeiMemory; null if C# brought the memory.</summary>
    private (ulong Start, ulong Length)? installed;
    private ulong inUse;

    public IEnumerable<MemoryRegion> Allocations => allocations.Values.Select(allocation => allocation.Region);

    private PhysicalMemory Memory => host.Machine.Memory;

    private bool IsPermanent => host.Pei.State.HasPermanentMemory;

    public void SetUpTemporaryMemory()
    {
        Memory.AllocateAt(CoreLayout.Start, CoreLayout.Size, MemoryKind.BootServices, "PEI core");
        host.Set.LoadEarlyImages(Memory);
        MemoryRegion stack = Memory.Map.First(region => region.Kind == MemoryKind.Temporary);
        ofCore.Add(stack.Address);
        host.UseStack(stack);
        host.Hobs.Start(temporaryHeap = AllocateForCore(TemporaryHeapSize, "HOB list and pool"));
        foreach (MappedVolume volume in host.Set.Volumes)
        {
            host.Hobs.AddVolume(volume.Address, (ulong)volume.Volume.Bytes.Length);
        }
    }

    public EfiStatus Install(ulong start, ulong length)
    {
        if (host.Pei.IsMemoryRequested)
        {
            // EDK II asserts here, and in a release build ignores the call.
            Report(BinaryFindings.MemoryInstalledTwice(host.Caller));
            return EfiStatus.Success;
        }

        if (length < HeapSize + StackSize || start >= PhysicalMemory.RamEnd || length > PhysicalMemory.RamEnd - start)
        {
            throw host.Guest.Crash(BinaryFindings.UnusableMemory(start, length));
        }

        installed = (start, length);
        host.Pei.IsMemoryRequested = true;
        Memory.SkipTo(start);
        return EfiStatus.Success;
    }

    /// <summary>Copies the heap and the pages that binaries hold. Temporary memory is given up right after this.</summary>
    public void MoveToPermanentMemory()
    {
        host.Guest.Service = "the move to permanent memory";
        MemoryRegion heap = AllocateForCore(HeapSize, temporaryHeap!.Owner);
        host.Hobs.MoveTo(heap);
        List<(MemoryRegion From, MemoryRegion To)> moves = [(temporaryHeap, heap)];
        foreach ((MemoryRegion old, MemoryKind kind) in allocations.Values.Where(IsTemporary).ToList())
        {
            MemoryRegion moved = AllocateForCore(old.Size, old.Owner, kind);
            Memory.Write(moved.Address, Memory.Read(old.Address, (int)old.Size).Span);
            host.Hobs.MoveAllocation(old.Address, moved.Address);
            ofCore.Remove(moved.Address);
            allocations.Remove(old.Address);
            allocations.Add(moved.Address, (moved, kind));
            moves.Add((old, moved));
        }

        host.PpiServices.ConvertPointers(Convert);
        host.UseStack(AllocateForCore(StackSize, "PEI stack"));
        Memory.AllocateAt(CoreLayout.LowMemory, CoreLayout.LowMemorySize, MemoryKind.BootServices, "memory below 1 MiB");

        // A binary that brings the memory describes it too.
        if (installed is null)
        {
            host.Hobs.AddSystemMemory(CoreLayout.LowMemory, CoreLayout.LowMemorySize);
            host.Hobs.AddSystemMemory(CoreLayout.Start, (ulong)host.Machine.Spec.MemorySize);
        }

        static bool IsTemporary((MemoryRegion Region, MemoryKind) allocation) => allocation.Region.Kind == MemoryKind.Temporary;

        ulong Convert(ulong pointer) =>
            moves.Find(move => pointer >= move.From.Address && pointer < move.From.End) is ({ } from, { } to)
                ? pointer - from.Address + to.Address
                : pointer;
    }

    /// <summary>Memory without which PEI cannot go on. Injected faults spare it.</summary>
    public MemoryRegion AllocateForCore(long bytes, string owner, MemoryKind kind = MemoryKind.BootServices)
    {
        inUse += IsPermanent ? (ulong)bytes : 0;
        MemoryRegion region = Memory.Allocate(bytes, IsPermanent ? kind : MemoryKind.Temporary, owner)
            ?? throw host.Guest.Crash(BinaryFindings.NoRoom($"the {owner}"));
        ofCore.Add(region.Address);
        return region;
    }

    public EfiResult<ulong> AllocatePool(ulong size)
    {
        EfiResult<ulong> pool = host.Hobs.AllocatePool(size);
        if (pool.IsSuccess)
        {
            Soil(pool.Value, size);
            return pool;
        }

        // From 1,023 processors on, CpuMpPei's record of self-tests outgrows a HOB. A release build then writes it to address 0,
        // where hardware has RAM, and boots on. Here that write would end the boot, so this one module gets pages.
        if (size is > HobList.MaxPool and < HeapSize && host.Set.ProvidesMpServices(host.Caller))
        {
            Report(BinaryFindings.PoolTooLarge(host.Caller, size));
            return AllocatePages(BootServicesData, (size + PhysicalMemory.PageSize - 1) / PhysicalMemory.PageSize);
        }

        Report(BinaryFindings.AllocationRefused(host.Guest.Service, host.Caller, size));
        return pool;
    }

    public EfiResult<ulong> AllocatePages(uint type, ulong pages)
    {
        if (pages == 0 || KindOf(type) is not { } kind)
        {
            return EfiStatus.InvalidParameter;
        }

        host.Guest.Charge(AllocationCost);

        // As in EDK II, pages come from permanent memory as soon as it is reported, even before the move.
        bool isPermanent = host.Pei.IsMemoryRequested || IsPermanent;
        ulong bytes = Math.Min(pages, uint.MaxValue) * PhysicalMemory.PageSize;
        if (inUse + bytes > installed?.Length
            || host.Machine.Bus.Allocate((long)bytes, isPermanent ? kind : MemoryKind.Temporary, host.Caller) is not { } region)
        {
            Report(BinaryFindings.AllocationRefused(host.Guest.Service, host.Caller, bytes));
            return EfiStatus.OutOfResources;
        }

        inUse += isPermanent ? bytes : 0;
        allocations.Add(region.Address, (region, kind));
        host.Hobs.AddAllocation(region, type);
        Soil(region.Address, bytes);
        return region.Address;
    }

    public EfiStatus FreePages(ulong address, ulong pages)
    {
        if (pages is 0 or > uint.MaxValue || address % PhysicalMemory.PageSize != 0)
        {
            return EfiStatus.InvalidParameter;
        }

        ulong bytes = pages * PhysicalMemory.PageSize;
        if (Memory.RegionAt(address) is not { IsFreed: false } region || IsOfCore(region) || bytes > region.End - address)
        {
            return EfiStatus.NotFound;
        }

        // Aligned allocators give back the ends of a larger block. Those stay allocated, since addresses are never used again.
        if (bytes == (ulong)region.Size)
        {
            // Pages that C# allocated, such as the shadow, are the caller's to free too, but were never counted.
            inUse -= allocations.Remove(address) && region.Kind != MemoryKind.Temporary ? bytes : 0;
            Memory.Free(address);
            host.Hobs.DropAllocation(address);
        }

        return EfiStatus.Success;
    }

    public async ValueTask<EfiStatus> CopyAsync(ulong destination, ulong source, ulong length)
    {
        await host.Cpu.Execute(Timing.Transfer(Checked(destination, length)));
        host.Guest.Write(destination, host.Guest.ReadBytes(source, (int)length).Span);
        return EfiStatus.Success;
    }

    public async ValueTask<EfiStatus> FillAsync(ulong destination, ulong length, byte value)
    {
        await host.Cpu.Execute(Timing.Transfer(Checked(destination, length)));
        Span<byte> page = stackalloc byte[PhysicalMemory.PageSize];
        page.Fill(value);
        for (ulong done = 0; done < length; done += (ulong)page.Length)
        {
            Memory.Write(destination + done, page[..(int)Math.Min((ulong)page.Length, length - done)]);
        }

        return EfiStatus.Success;
    }

    private static MemoryKind? KindOf(uint type) => type switch
    {
        >= LoaderCode and <= BootServicesData => MemoryKind.BootServices,
        Reserved or RuntimeCode or RuntimeData or AcpiReclaim or AcpiNvs => MemoryKind.Reserved,
        _ => null,
    };

    private void Soil(ulong address, ulong length)
    {
        if (length <= (ulong)Garbage.Length)
        {
            Memory.Share(address, Garbage.AsMemory(0, (int)length));
        }
    }

    private bool IsOfCore(MemoryRegion region) =>
        ofCore.Contains(region.Address) || (region.Kind != MemoryKind.Temporary && region.Address < CoreLayout.EarlyImagesEnd);

    private void Report(Finding finding)
    {
        host.Guest.Charge(AllocationCost);
        host.Machine.Report(host.Machine.Scheduler.Locate(finding));
    }

    private int Checked(ulong destination, ulong length)
    {
        host.Guest.Check(destination, length, isWrite: true);
        return length <= MaxTransfer
            ? (int)length
            : throw host.Guest.Crash(BinaryFindings.NotOffered(
                $"{host.Guest.Service} of more than {MaxTransfer >> 20} MiB", "Move less at a time."));
    }
}
