namespace PreBoot.Firmware;

/// <summary>A PPI that a binary installed: a structure in guest memory, most often of function pointers.</summary>
/// <example><c>pei.LocatePpi(new PpiId&lt;BinaryPpi&gt;(guid, "Pcd")).Value.CallAsync(3, token)</c></example>
public sealed class BinaryPpi
{
    private readonly BinaryHost host;
    private readonly InstalledPpi ppi;

    internal BinaryPpi(BinaryHost host, InstalledPpi ppi) => (this.host, this.ppi) = (host, ppi);

    /// <summary>The address of the structure, which its functions take as <c>This</c>; 0 if it has none.</summary>
    public ulong Address => host.PpiServices.InterfaceOf(ppi);

    /// <summary>What functions take as <c>PeiServices</c>.</summary>
    public ulong PeiServices { get; } = CoreLayout.ServicesPointer;

    /// <summary>The size of a pointer and of <c>UINTN</c>: 4 or 8.</summary>
    public int WordSize => host.Guest.WordSize;

    /// <summary>Calls one of its functions, on the processor that the caller runs on.</summary>
    /// <param name="member">Which pointer of the structure, from 0.</param>
    /// <param name="arguments">One for each word. On IA32 a <c>UINT64</c> takes two, the low half first.</param>
    /// <returns>RAX, or on IA32 EDX:EAX. Cut it to the size of the function's type.</returns>
    public ValueTask<ulong> CallAsync(int member, params ulong[] arguments) => host.CallAsync(FunctionAt(member), arguments);

    /// <summary>Calls a function that waits for no other processor, and lets none run meanwhile.</summary>
    internal ulong Call(int member, params ulong[] arguments) => host.Call(FunctionAt(member), arguments);

    private ulong FunctionAt(int member) => host.Guest.Word(Address, member);
}
