namespace PreBoot.Hardware;

/// <summary>Memory that an update engine can read a patch from.</summary>
internal interface IMemoryReader
{
    /// <summary>The bytes at an address; fewer, or none, if the range cannot be read.</summary>
    ReadOnlyMemory<byte> Read(ulong address, int length);
}
